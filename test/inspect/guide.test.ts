import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import express from 'express';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { routeReport } from '../../src/inspect/index.js';
import { listen } from '../support/index.js';

const guide = readFileSync('docs/dry-run.md', 'utf8');
const blocks = (language: string) =>
  [...guide.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, code = '']) => code);
const [watch, report, goLive, finish] = blocks('ts');

/** Runs a block with these names in place of its imports, and returns its `cache`. */
function run(block, names) {
  const { code } = transformSync(block.replace(/^import .*\n/gm, ''), { loader: 'ts' });
  const given = { createCache, expressCache, routeReport, ...names };
  return new Function(...Object.keys(given), `${code}; return cache;`)(...Object.values(given));
}

async function shop(block) {
  let tokens = 0;
  const show = (req, res) => {
    const pages = { '/welcome': req.acceptsLanguages('en', 'de'), '/contact': `token ${tokens++}` };
    res.send(pages[req.path] ?? `news for ${/shop\.sid=(\w+)/.exec(req.headers.cookie)?.[1] ?? 'all'}`);
  };
  const app = express();
  const cache = run(block, { app, show });
  for (const path of ['/news', '/welcome', '/contact']) app.get(path, show);
  const server = await listen(app);
  onTestFinished(server.stop);
  return { cache, get: server.get };
}

it('prints the report that the guide shows', async () => {
  const { cache, get } = await shop(watch);
  for (const path of ['/news', '/welcome', '/contact'])
    for (let i = 0; i < 12; i++) await get(path, { 'accept-language': i % 2 ? 'de' : 'en' });
  let printed = '';
  const log = (line) => {
    printed += `${line}\n`;
  };
  run(report, { cache, console: { log } });
  expect(printed).toBe(blocks('text')[0]);
});

it.each([
  ['going live', goLive, 'dry-run'],
  ['the finish', finish, undefined],
])('keeps the lifetime and the cookie names in the step of %s', async (_name, block, formOutcome) => {
  const { get } = await shop(block);
  await get('/news');
  expect((await get('/news', { cookie: '_ga=1' })).outcome).toBe('hit');
  expect((await get('/news', { cookie: 'shop.sid=ada' })).body).toBe('news for ada');
  await get('/welcome', { 'accept-language': 'en' });
  await get('/welcome', { 'accept-language': 'de' });
  expect(await get('/welcome', { 'accept-language': 'de' })).toMatchObject({ outcome: 'hit', body: 'de' });
  await get('/contact');
  expect((await get('/contact')).outcome).toBe(formOutcome);
});
