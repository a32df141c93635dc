import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const THIS_CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

interface Modules {
  index: typeof import('stillwarm');
  'store/index': typeof import('stillwarm/store');
  'inspect/index': typeof import('stillwarm/inspect');
  'adapters/express': typeof import('stillwarm/express');
  'adapters/koa': typeof import('stillwarm/koa');
  'adapters/node': typeof import('stillwarm/node');
}

const pathOf = (checkout: string, name: keyof Modules): string =>
  join(resolve(checkout), 'dist/esm', `${name}.js`);

export function requireBuild(checkout: string): void {
  if (!existsSync(pathOf(checkout, 'index')))
    throw new Error(`${checkout} has no build. Run there: npm run build`);
}

/** By path even for this checkout, so that two builds differ in nothing but their code. */
export function importBuilt<Name extends keyof Modules>(
  checkout: string,
  name: Name,
): Promise<Modules[Name]> {
  return import(pathToFileURL(pathOf(checkout, name)).href);
}
