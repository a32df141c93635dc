// Runs the code blocks of a page in docs/, so that no test holds a copy that could drift from the page.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { onTestFinished } from 'vitest';

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

/** The blocks between a heading and the next heading of any level. */
export function blocksUnder(page: string, heading: string): string[] {
  const sections = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8').split(/^#+ /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const blocks = Array.from(section.matchAll(/^```\w+\n(.*?)^```/gms), ([, code = '']) => code);
  if (blocks.length === 0) throw new Error(`docs/${page} has no code under "${heading}"`);
  return blocks;
}

/** `names` has what the block imports or assumes. Resolves to the block's top-level constants and functions. */
export function runSnippet(block: string, names: object) {
  const { code } = transformSync(block.replace(/^import .*\n/gm, ''), { loader: 'ts' });
  const declared = Array.from(code.matchAll(/^(?:const|(?:async )?function) (\w+)/gm), ([, name]) => name);
  const run = new AsyncFunction(...Object.keys(names), `{ ${code}\nreturn { ${declared} }; }`);
  return run(...Object.values(names));
}

export const snippet = (page: string, heading: string): string => blocksUnder(page, heading)[0];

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
