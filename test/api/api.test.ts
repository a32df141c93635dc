import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { expect, it } from 'vitest';
import { exportsOf, reachableFrom } from './declarations.js';

// Whatever is in the report is promised for good. After an addition, update it with `npx vitest run test/api -u`.
it('has the exports and types of its report', async () => {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entries = Object.entries<{ import?: string }>(exports).flatMap(([path, { import: script }]) =>
    script ? { path: `stillwarm${path.slice(1)}`, file: resolve(script.replace(/js$/, 'd.ts')) } : [],
  );
  const roots = entries.flatMap(({ file }) => exportsOf(file).map((name) => ({ file, name })));
  const names = entries.map(({ path, file }) => `${path}: ${exportsOf(file).join(', ')}`);

  await expect(`${[...names, '', ...reachableFrom(roots)].join('\n')}\n`).toMatchFileSnapshot('report.txt');
});

const sources = readdirSync('src', { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => join('src', name));

/** Type imports count. */
const importsOf = (file: string) =>
  Array.from(readFileSync(file, 'utf8').matchAll(/(?:from |import\()'(\.[^']*)\.js'/g), ([, path]) =>
    join(dirname(file), `${path}.ts`),
  );

const roomOf = (file: string) => relative('src', file).split(sep)[0];

const BASE = ['support', 'http'];
const CACHE = [...BASE, 'store', 'purge', 'api.ts', 'options', 'memory', 'fleet', 'telemetry'];

it.each([
  ['support', []],
  ['http', []],
  ['store', ['support']],
  ['purge', BASE],
  ['options', [...BASE, 'store', 'purge']],
  ['memory', [...BASE, 'store', 'purge', 'options']],
  ['fleet', [...BASE, 'purge', 'options', 'memory']],
  ['telemetry', [...BASE, 'purge', 'api.ts', 'options', 'memory']],
  ['tags', [...BASE, 'store', 'purge', 'memory']],
  ['engine', [...BASE, 'purge', 'options', 'memory', 'fleet', 'telemetry', 'tags']],
  ['dry-run', [...BASE, 'purge', 'options', 'memory', 'telemetry', 'engine']],
  ['response', [...BASE, 'engine']],
  ['stand-in', [...BASE, 'engine', 'response']],
  ['adapters', [...BASE, 'api.ts', 'cache.ts', 'options', 'engine', 'response', 'stand-in']],
  ['tiers', CACHE],
  ['warm', [...CACHE, 'engine', 'cache.ts']],
  ['inspect', [...CACHE, 'engine', 'dry-run', 'cache.ts']],
])('src/%s imports only from %j', (room, below) => {
  const imported = sources.filter((file) => roomOf(file) === room).flatMap(importsOf);
  expect(imported.filter((file) => ![room, ...below].includes(roomOf(file)))).toEqual([]);
});

it('has no circle of imports in src/', () => {
  const cleared = new Set<string>();
  function walk(file: string, path: string[]) {
    if (cleared.has(file)) return;
    expect(path, `${[...path, file].join(' -> ')}`).not.toContain(file);
    for (const next of importsOf(file)) walk(next, [...path, file]);
    cleared.add(file);
  }
  for (const file of sources) walk(file, []);
  expect(cleared.size).toBe(sources.length);
});
