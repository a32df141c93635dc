// Runs the database recipes of docs/tags.md, so that no test holds a copy that could drift from the page.
import { readFileSync } from 'node:fs';

const page = readFileSync(new URL('../../../docs/tags.md', import.meta.url), 'utf8');
const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

function codeUnder(heading: string): string {
  const section = page.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  const code = /^```js\n(.*?)^```/ms.exec(section ?? '')?.[1];
  if (!code) throw new Error(`docs/tags.md has no code under "${heading}"`);
  return code.replace(/^import (\{.*?\}) from ('.*?');/gm, 'const $1 = await load($2);');
}

/** Runs the shared functions and one recipe with the names in `given`. Resolves to their top-level constants. */
export function runRecipe(heading: string, given: object) {
  const code = codeUnder('Databases and transactions') + codeUnder(heading);
  const constants = [...code.matchAll(/^const (\w+)/gm)].map(([, name]) => name);
  const run = new AsyncFunction('load', ...Object.keys(given), `${code}\nreturn { ${constants} };`);
  return run((id: string) => import(id), ...Object.values(given));
}
