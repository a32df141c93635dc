// Runs the code blocks of docs/warming.md, so that no test holds a copy that could drift from the page.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { keepWarm } from '../../src/warm/index.js';

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;
const sections = readFileSync(new URL('../../docs/warming.md', import.meta.url), 'utf8').split(/^## /m);

export function blockUnder(heading: string, language = 'ts'): string {
  const section = sections.find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const code = new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'ms').exec(section)?.[1];
  if (!code) throw new Error(`docs/warming.md has no ${language} block under "${heading}"`);
  return code;
}

/** `names` has what the block imports or assumes. Resolves to the block's top-level constants. */
export function runBlock(heading: string, names: object) {
  const { code } = transformSync(blockUnder(heading).replace(/^import .*\n/gm, ''), { loader: 'ts' });
  const constants = Array.from(code.matchAll(/^const (\w+)/gm), ([, name]) => name);
  const given = { keepWarm, ...names };
  return new AsyncFunction(...Object.keys(given), `{ ${code}\nreturn { ${constants} }; }`)(
    ...Object.values(given),
  );
}
