import { Readable } from 'node:stream';
import { Hono } from 'hono';
import { stream } from 'hono/streaming';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { serveListener } from '../../neighbours/stacks.js';
import { answersOf, gate, streamOf } from '../../support/index.js';
import { NO_CACHE, runRecipe } from './recipe.js';
import { expectTransparent, testCache, type Variation } from './support.js';

/** Each adds a guard, a log and a page to its framework, and returns the server that the recipe made for it. */
const frameworks = {
  async Fastify({ fastify }, _hono, { admits, log, page }) {
    onTestFinished(() => fastify.close());
    fastify.addHook('onRequest', async (req, reply) => {
      if (!admits(req.headers['x-member'])) return reply.code(403).send();
    });
    fastify.addHook('onResponse', async (req) => void log.push(req.url));
    await fastify.get('/*', async (request) => page(request)).ready();
    return fastify.server;
  },
  async Hono({ honoServer }, hono, { admits, log, page }) {
    hono.use(async (c, next) => {
      if (!admits(c.req.header('x-member'))) return c.body(null, 403);
      await next();
      log.push(c.req.path);
    });
    hono.onError((_error, c) => c.text('error page', 500));
    hono.get('*', async (c) => {
      const body = await page(c.env.incoming);
      return body instanceof Readable ? c.body(Readable.toWeb(body)) : c.json(body);
    });
    return honoServer;
  },
};

// Hono's adapter puts classes of its own in their place, which other test files would meet.
const { Request, Response } = globalThis;
afterAll(() => {
  Object.defineProperties(globalThis, { Request: { value: Request }, Response: { value: Response } });
});

describe.each(Object.keys(frameworks))('%s', (name) => {
  async function serveApp(variation: Variation = {}) {
    const { cache, clock } = testCache(variation.cache);
    const source = { calls: 0, page: (_req): unknown => ({ call: source.calls }) };
    const [hono, log] = [new Hono(), []];
    const made = await runRecipe('Fastify and Hono', { cache, hono }, variation.replaced);
    const page = (req) => {
      source.calls++;
      return source.page(req);
    };
    const server = await frameworks[name](made, hono, { admits: (user) => user !== 'banned', log, page });
    return {
      ...(await serveListener((req, res) => server.emit('request', req, res))),
      cache,
      clock,
      source,
      log,
    };
  }

  it('answers with JSON and with a stream as it does without the cache', async () => {
    const [plain, cached] = [await serveApp({ replaced: NO_CACHE }), await serveApp()];
    await expectTransparent(plain, cached, (site) => site.get('/public/json'));
    for (const { source } of [plain, cached]) source.page = () => streamOf('one', 'two');
    await expectTransparent(plain, cached, (site) => site.get('/public/stream'));
  });

  it('runs no guard or logger on a hit, and both on a skipped path', async () => {
    const site = await serveApp();
    for (const url of ['/public/news', '/account']) await site.get(url);
    const banned = { 'x-member': 'banned' };
    expect(await site.get('/public/news', banned)).toMatchObject({ status: 200, outcome: 'hit' });
    expect(site.log).toEqual(['/public/news', '/account']);
    expect(await site.get('/account', banned)).toMatchObject({ status: 403, outcome: 'skip' });
  });

  it('shares one handler call among concurrent requests', async () => {
    const site = await serveApp();
    const ready = gate();
    site.source.page = () => ready.opened.then(() => ({}));
    const requests = await site.startMany(3, '/public/news');
    ready.open();
    expect((await answersOf(requests)).map(({ body }) => body)).toEqual(['{}', '{}', '{}']);
    expect(site.source.calls).toBe(1);
  });

  it('covers an error with a stale copy', async () => {
    const site = await serveApp();
    const { body } = await site.get('/public/news');
    site.clock.advance('61s');
    site.source.page = () => Promise.reject(new Error('down'));
    expect(await site.get('/public/news')).toMatchObject({ outcome: 'stale-if-error', body });
  });

  it.each([
    ['JSON', () => ({ new: true })],
    ['a stream', () => streamOf('{"new":', 'true}')],
  ])('refreshes %s in the background', async (_kind, page) => {
    const site = await serveApp({ cache: { staleWhileRevalidate: '1h' } });
    const { body } = await site.get('/public/news');
    site.clock.advance('61s');
    const ready = gate();
    site.source.page = () => ready.opened.then(page);
    expect(await site.get('/public/news')).toMatchObject({ outcome: 'stale-while-revalidate', body });
    ready.open();
    await site.cache.close();
    expect(await site.get('/public/news')).toMatchObject({ outcome: 'hit', body: '{"new":true}' });
  });

  it('takes its request in markFailed', async () => {
    const site = await serveApp();
    site.source.page = (req) => {
      site.cache.markFailed(req);
      return {};
    };
    expect(await site.get('/public/news')).toMatchObject({ status: 200, outcome: 'failed' });
  });

  it('stores nothing of a stream whose client left', async () => {
    const site = await serveApp();
    const rest = gate();
    site.source.page = () => streamOf('one', rest, 'two');
    const request = await site.start('/public/news');
    await request.firstChunk;
    await request.hangUp();
    rest.open();
    expect(await site.get('/public/news')).toMatchObject({ outcome: 'stored', body: 'onetwo' });
  });
});

it.each([
  ['stored', false, 1],
  ['kept out by markFailed', true, 0],
])("a body that broke in Hono's stream() looks whole, and is %s", async (_what, marks, entries) => {
  const { cache } = testCache();
  async function write(body) {
    await body.write('half');
    throw new Error('down');
  }
  const hono = new Hono().get('*', (c) =>
    stream(c, write, async () => void (marks && cache.markFailed(c.env.incoming))),
  );
  const { honoServer } = await runRecipe('Fastify and Hono', { cache, hono });
  const site = await serveListener((req, res) => honoServer.emit('request', req, res));
  expect(await site.get('/public/news')).toMatchObject({ body: 'half', complete: true });
  expect(cache.stats().entries).toBe(entries);
});
