// The block for Nest runs in stacks/nest/warming.test.ts.
import Router from '@koa/router';
import express from 'express';
import Koa from 'koa';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../src/adapters/express.js';
import { koaCache } from '../src/adapters/koa.js';
import { cachedListener } from '../src/adapters/node.js';
import { createCache } from '../src/index.js';
import { gate, listen } from './support/index.js';
import { blocksUnder } from './support/manual.js';
import { runBlock } from './support/warming-guide.js';

const show = (req, res) => {
  if (req.path === '/account') res.set('cache-control', 'private');
  res.send(`${req.protocol} ${req.url} for ${req.ip}`);
};

function newCache() {
  const cache = createCache({ onError: () => {} });
  onTestFinished(() => cache.close());
  return cache;
}

function shop(handler = show) {
  const cache = newCache();
  const paths = ['/', '/news', '/account'];
  return {
    cache,
    app: express().get(paths, expressCache(cache, { ttl: '5m', vary: 'accept-language' }), handler),
  };
}

async function visitorOf(listener) {
  const server = await listen(listener);
  onTestFinished(server.stop);
  return (path, headers = {}) => server.get(path, { host: 'shop.example', ...headers });
}

it('gives the first visitor of an Express app a hit', async () => {
  const app = express();
  await runBlock('Express', { cache: newCache(), app, show, expressCache });
  const visit = await visitorOf(app);
  expect(await visit('/news')).toMatchObject({ outcome: 'hit', body: 'http /news for 192.0.2.1' });
});

it('gives the first visitor of a Koa app a hit', async () => {
  const router = new Router().get(['/', '/news'], (ctx) => {
    ctx.body = ctx.path;
  });
  const { app, warmer } = await runBlock('Koa', { cache: newCache(), Koa, koaCache, router });
  await warmer.ready();
  const visit = await visitorOf(app.callback());
  expect(await visit('/news')).toMatchObject({ outcome: 'hit', body: '/news' });
});

it('gives the first visitor of a wrapped listener a hit', async () => {
  const names = { cache: newCache(), app: express().use(show), cachedListener };
  const { listener, warmer } = await runBlock('A wrapped listener', names);
  await warmer.ready();
  const visit = await visitorOf(listener);
  expect((await visit('/news')).outcome).toBe('hit');
});

it('brings a popular variant back after a purge', async () => {
  const { cache, app } = shop();
  await runBlock('Popular pages', { cache, app });
  const visit = await visitorOf(app);
  await visit('/news', { 'accept-language': 'de' });
  await cache.purge({ all: true });
  await expect.poll(() => cache.stats().entries, { timeout: 10_000 }).toBe(1);
  expect((await visit('/news', { 'accept-language': 'de' })).outcome).toBe('hit');
});

it("stores the page that a stranger behind the proxy would get, under that stranger's key", async () => {
  const { cache, app } = shop();
  await (await runBlock('Behind a proxy', { cache, app })).warmer.ready();
  const visit = await visitorOf(app);
  const answer = await visit('/news', { 'x-forwarded-proto': 'https', 'x-forwarded-for': '198.51.100.7' });
  expect(answer).toMatchObject({ outcome: 'hit', body: 'https /news for 192.0.2.1' });
});

it('prints the progress that the guide shows', async () => {
  const lines: string[] = [];
  await runBlock('Following the warm-up', { ...shop(), console: { log: (line) => lines.push(`${line}\n`) } });
  expect(lines.join('')).toBe(blocksUnder('warming.md', 'Following the warm-up')[1]);
});

it("warms a sitemap's pages", async () => {
  const { cache, app } = shop();
  const readFile = async () => `<?xml version="1.0" encoding="UTF-8"?>
    <urlset>
      <url><loc>https://shop.example/</loc></url>
      <url><loc>
        https://shop.example/news?page=2&amp;size=10
      </loc></url>
    </urlset>`;
  const { warmer } = await runBlock('A sitemap', { cache, app, readFile });
  expect(await warmer.ready()).toEqual({ stored: 2, notStored: [] });
  const visit = await visitorOf(app);
  expect((await visit('/news?page=2&size=10')).outcome).toBe('hit');
});

it.each(['the pages are warm', 'time is up'])('fails the readiness probe until %s', async (event) => {
  const [pages, timeLimit] = [gate(), gate()];
  const { cache, app } = shop((req, res) => pages.opened.then(() => show(req, res)));
  const { warmer } = await runBlock('Holding back a readiness probe', {
    cache,
    app,
    delay: () => timeLimit.opened,
  });
  const visit = await visitorOf(app);
  expect((await visit('/ready')).status).toBe(503);
  if (event === 'time is up') timeLimit.open();
  else await Promise.all([pages.open(), warmer.ready()]);
  expect((await visit('/ready')).status).toBe(200);
  pages.open();
});
