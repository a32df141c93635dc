import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** The first code block under a heading of a page in docs/, so that no test holds a copy that could drift. */
export function snippet(page: string, heading: string): string {
  const sections = readFileSync(`docs/${page}`, 'utf8').split(/^## /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`));
  const code = /^```\w+\n(.*?)^```/ms.exec(section ?? '')?.[1];
  if (!code) throw new Error(`docs/${page} has no code under "${heading}"`);
  return code;
}

/** A folder for an app until the test ends. `packages` maps each name that it can import to a folder. */
export function appFolder(packages: Record<string, string>): string {
  const folder = mkdtempSync(join(tmpdir(), 'stillwarm-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  mkdirSync(join(folder, 'node_modules'));
  for (const [name, path] of Object.entries(packages)) {
    symlinkSync(path, join(folder, 'node_modules', name), 'junction');
  }
  return folder;
}
