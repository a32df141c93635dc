// Runs each snippet of docs/caching.md, and sends the requests of the table that follows the snippet.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import express from 'express';
import ms from 'ms';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../src/adapters/express.js';
import { createCache } from '../src/index.js';
import { manualClock } from './support/control.js';
import { answersOf, gate, httpDate, listen, nextTurn, silenceWarnings } from './support/index.js';

const guide = readFileSync('docs/caching.md', 'utf8');

const examples = guide.split(/^#+ /m).flatMap((section) =>
  section
    .split('```ts\n')
    .slice(1)
    .map((text) => {
      const [code, after] = text.split('```\n');
      const table = /^\n\| Request .*\n.*\n((?:\|.*\n)+)/.exec(after)?.[1];
      return { heading: section.split('\n')[0], code, rows: table?.trim().split('\n') };
    }),
);
const codeUnder = (heading) => examples.find((example) => example.heading === heading).code;

const spansIn = (cell) => [...cell.matchAll(/`(.*?)`/g)].map(([, span]) => span);
const statusIn = (cell) => Number(/`(\d{3})`/.exec(cell)?.[1]) || undefined;
const headersIn = (cell) =>
  Object.fromEntries([...cell.matchAll(/`([A-Z][\w-]+): (.*?)`/g)].map(([, name, value]) => [name, value]));

/** Runs a snippet with these names in place of its imports. */
function run(snippet, names) {
  const { code } = transformSync(snippet.replace(/^import .*\n/gm, ''), { loader: 'ts' });
  return new Function(...Object.keys(names), `return (async () => {${code}})()`)(...Object.values(names));
}

function auth(req, res, next) {
  const id = /^sid=(\w+)/.exec(req.headers.cookie)?.[1];
  if (id) res.locals.user = { id };
  next();
}

/** An app made by the snippet. `handler` says what `show` does next, and counts its calls. */
async function serve(snippet) {
  const clock = manualClock();
  const cache = createCache({ now: clock.now });
  const handler = { calls: 0, status: 200, headers: {}, held: undefined };
  const show = async (_req, res) => {
    const body = `page ${++handler.calls}`;
    if (handler.held) await handler.held.opened;
    res.status(handler.status).set(handler.headers);
    if (handler.status === 304) res.end();
    else res.send(body);
  };
  const app = express();
  await run(snippet, { app, auth, cache, expressCache, show });
  const server = await listen(app);
  onTestFinished(server.stop);
  return { ...server, cache, clock, handler };
}

silenceWarnings();

it.each(examples.filter(({ rows }) => rows))('gives the results under $heading', async ({ code, rows }) => {
  const { send, clock, handler } = await serve(code);
  for (const row of rows) {
    const [request, ...cells] = row.split('|').slice(1, -1);
    const [result, reply = ''] = cells.reverse();
    const [method, url] = spansIn(request)[0].split(' ');
    clock.advance(/(\d+ \w+) later/.exec(request)?.[1] ?? 0);
    handler.status = statusIn(reply) ?? 200;
    handler.headers = headersIn(reply);
    const age = /`Last-Modified` of (.*) ago/.exec(reply)?.[1];
    if (age) handler.headers['Last-Modified'] = httpDate(clock.now() - ms(age));

    const { calls } = handler;
    const answer = await send(url, { method, headers: headersIn(request) });

    const quoted = spansIn(result).filter((span) => /^[a-z]/.test(span));
    const parameters = quoted.flatMap((span) => span.split('; '));
    expect(answer.cacheStatus.split('; '), row).toEqual(expect.arrayContaining(parameters));
    expect(answer.status, row).toBe(statusIn(result) ?? handler.status);
    if (parameters.includes('hit')) expect(handler.calls, row).toBe(calls);
    for (const [name, value] of Object.entries(headersIn(result)))
      expect(answer.headers[name.toLowerCase()], row).toBe(value);
    const absent = /without `(.*?)`/.exec(result)?.[1];
    if (absent) expect(answer.headers, row).not.toHaveProperty(absent.toLowerCase());
  }
});

it('has a test below for each snippet that has no table', () => {
  expect(examples.filter(({ rows }) => !rows).map(({ heading }) => heading)).toEqual([
    'Purging',
    'When the handler is slow',
    'When the first client leaves',
  ]);
});

const TAGS = { '/products/7': 'a', '/products/7?tab=2': 'c', '/products/8': 'c', '/products-old': 'b' };
const URLS = Object.keys(TAGS);

it.each([
  [0, ['/products/7', '/products/7?tab=2'], 'status'],
  [1, ['/products/7', '/products/7?tab=2', '/products/8'], 'status'],
  [2, ['/products/7', '/products-old'], 'status'],
  [3, URLS, 'status'],
  [4, URLS, 'stale-if-error'],
])('purges what line %i of the snippet says', async (line, purged, outcome) => {
  const { get, cache, handler } = await serve(codeUnder('When the handler fails'));
  for (const url of URLS) {
    handler.headers = { 'cache-tag': TAGS[url] };
    await get(url);
  }
  await run(codeUnder('Purging').split('\n')[line], { cache });
  handler.status = 503;
  for (const url of URLS) expect((await get(url)).outcome, url).toBe(purged.includes(url) ? outcome : 'hit');
});

it('serves the copy while a slow handler goes on as a refresh', async () => {
  const { get, clock, handler } = await serve(codeUnder('When the handler is slow'));
  await get('/news');
  clock.advance('2m');
  handler.held = gate();
  expect(await get('/news')).toMatchObject({ outcome: 'stale-if-slow', body: 'page 1' });
  handler.held.open();
  await nextTurn();
  expect(await get('/news')).toMatchObject({ outcome: 'hit', body: 'page 2' });
});

it('shares one handler call, which carries on when its client leaves', async () => {
  const { start, startMany, get, handler } = await serve(codeUnder('When the first client leaves'));
  handler.held = gate();
  const first = await start('/report');
  const waiting = await startMany(3, '/report');
  await first.hangUp();
  handler.held.open();
  for (const answer of await answersOf(waiting))
    expect(answer).toMatchObject({ outcome: 'collapsed', body: 'page 1' });
  expect(await get('/report')).toMatchObject({ outcome: 'hit', body: 'page 1' });
});
