// What can be checked without a registry. `npm run check:package` does the real installs.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';

const readJson = (path: string) => JSON.parse(readFileSync(path, 'utf8'));

/** Evaluates `expression` in plain Node, whose resolver is the one that users get. */
function evaluate(inputType: 'module' | 'commonjs', expression: string): unknown {
  const script = `console.log(JSON.stringify(${expression}))`;
  const args = ['--no-experimental-require-module', `--input-type=${inputType}`, '--eval', script];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

const PUBLIC_API = {
  stillwarm: ['Store', 'createCache'],
  'stillwarm/store': ['Store'],
  'stillwarm/express': ['expressCache'],
  'stillwarm/koa': ['koaCache'],
  'stillwarm/node': ['cachedListener'],
  'stillwarm/file': ['fileSnapshot'],
  'stillwarm/redis': ['redisTier'],
  'stillwarm/inspect': ['inspector', 'metricsText', 'routeReport'],
  'stillwarm/warm': ['keepWarm'],
};

describe.each(Object.entries(PUBLIC_API))('%s', (entry, names) => {
  it('exports its public names, and no others, through import', () => {
    expect(evaluate('module', `Object.keys(await import('${entry}')).sort()`)).toEqual(names);
  });

  it('exports the same through require', () => {
    expect(evaluate('commonjs', `Object.keys(require('${entry}')).sort()`)).toEqual(names);
  });

  it('loads no framework, Redis client or other development package', () => {
    const files = evaluate('commonjs', `(require('${entry}'), Object.keys(require.cache))`) as string[];
    const { packages } = readJson('package-lock.json');
    const folders = files.flatMap((file) => file.match(/node_modules\/[^/]+/)?.[0] ?? []);
    expect(folders.filter((folder) => packages[folder].dev)).toEqual([]);
  });
});

it('has no entry point that is not checked above', () => {
  const entries = Object.keys(readJson('package.json').exports).map((path) => `stillwarm${path.slice(1)}`);
  // `stillwarm/nest` cannot load without Nest, so the real installs check it.
  const others = ['stillwarm/nest', 'stillwarm/package.json'];
  expect(entries.sort()).toEqual([...Object.keys(PUBLIC_API), ...others].sort());
});

it('names no registry host in the lock file', () => {
  const packages = Object.values<{ resolved?: string }>(readJson('package-lock.json').packages);
  expect(packages.flatMap(({ resolved }) => resolved ?? [])).toEqual([]);
});
