import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const page = readFileSync(new URL('../../../docs/frameworks.md', import.meta.url), 'utf8');

/**
 * Writes the code blocks under a heading of the page into an app, so that no test holds a copy that could drift. The
 * first line of a block is a comment that names its file.
 */
export function writeRecipe(heading: string, folder: string): void {
  const section = page.split(/^## /m).find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const blocks = [...section.matchAll(/^```\w+\n(?:\/\/|<!--) (\S+)[^\n]*\n(.*?)^```/gms)];
  if (blocks.length === 0) throw new Error(`docs/frameworks.md has no code under "${heading}"`);
  for (const [, file = '', code = ''] of blocks) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), code);
  }
}
