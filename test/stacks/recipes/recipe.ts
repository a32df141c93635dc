// Runs the code blocks of docs/recipes.md, so that no test holds a copy that could drift from the page.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';

const page = readFileSync(new URL('../../../docs/recipes.md', import.meta.url), 'utf8');
const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

const SOURCES = {
  stillwarm: () => import('../../../src/index.js'),
  'stillwarm/express': () => import('../../../src/adapters/express.js'),
  'stillwarm/node': () => import('../../../src/adapters/node.js'),
};

/** Stands for the adapters in an app that has no cache. */
export const NO_CACHE = {
  expressCache: () => (_req, _res, next) => next(),
  cachedListener: (_cache, listener) => listener,
};

function codeUnder(heading: string): string {
  const section = page.split(/^## /m).find((text) => text.startsWith(`${heading}\n`));
  const [, loader, code] = /^```(\w+)\n(.*?)^```/ms.exec(section ?? '') ?? [];
  if (!code) throw new Error(`docs/recipes.md has no code under "${heading}"`);
  return transformSync(code, { loader, jsx: 'automatic' }).code;
}

/**
 * `given` has the names that the block assumes, and `replaced` what it gets in place of an import of the same name.
 * Resolves to the block's top-level constants.
 */
export async function runRecipe(heading: string, given: object, replaced: object = {}) {
  const code = codeUnder(heading)
    .replace(/^import (\w+) from/gm, 'import { default: $1 } from')
    .replace(/^import (\{.*?\}) from (".*?");/gms, 'const $1 = await load($2);')
    .replace(/^export /gm, '');
  const constants = [...code.matchAll(/^const (\w+)/gm)].map(([, name]) => name);
  const load = async (id: string) => ({ ...(await (SOURCES[id]?.() ?? import(id))), ...replaced });
  const run = new AsyncFunction('load', ...Object.keys(given), `{ ${code}\nreturn { ${constants} }; }`);
  return run(load, ...Object.values(given));
}
