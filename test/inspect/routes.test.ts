import Router from '@koa/router';
import mount from 'koa-mount';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import { createCache } from '../../src/index.js';
import { metricsText, routeReport } from '../../src/inspect/index.js';
import { expressVersions, koaVersions, listen } from '../support/index.js';

async function reportAfter(cache, listener, urls) {
  const server = await listen(listener);
  onTestFinished(server.stop);
  for (const url of urls) await server.get(url);
  return Object.fromEntries(routeReport(cache).map(({ route, requests, hits }) => [route, [requests, hits]]));
}

describe.each(expressVersions)('routes on $name', ({ express }) => {
  const page = (_req, res) => res.send('page');

  it('gives a hit the pattern that its miss reached, mounts included', async () => {
    const cache = createCache();
    const items = express.Router().get('/items/:id', page).get('/', page);
    items.get('/broken', () => {
      throw new Error('broken');
    });
    const app = express()
      .use(expressCache(cache, { ttl: '1m' }))
      .get('/products/:id', page)
      .use('/shops/:shop', items)
      .use('/admin/:team', express().use('/v1', express.Router().get('/users/:id', page)))
      .use((_error, _req, res, _next) => res.status(500).end());
    const urls = ['/products/1', '/products/1', '/products/2', '/shops/ann/items/1', '/SHOPS/b%20b/items/2'];
    expect(
      await reportAfter(cache, app, [
        ...urls,
        '/shops/shops',
        '/shops/c/broken',
        '/admin/a/v1/users/1',
        '/nope',
      ]),
    ).toEqual({
      '/products/:id': [3, 1],
      '/shops/:shop/items/:id': [2, 0],
      '/shops/:shop': [1, 0],
      '/shops/:shop/broken': [1, 0],
      '/admin/:team/v1/users/:id': [1, 0],
      '(other)': [1, 0],
    });
  });

  it('opens few rows under a mount that matches anything', async () => {
    const cache = createCache();
    const app = express()
      .use(expressCache(cache))
      .use(/^\/\d+/, express.Router().get('/a', page));
    const report = await reportAfter(
      cache,
      app,
      [1, 2, 3, 4, 5, 6].map((id) => `/${id}/a`),
    );
    expect(report['/*/a']).toEqual([2, 0]);
  });

  it("charges a route for its entries while it has them, and escapes its name in a metric's label", async () => {
    const cache = createCache();
    const app = express().get(/^\/"a"\/\d$/, expressCache(cache, { ttl: '1m' }), page);
    app.get('/b', expressCache(cache, { ttl: '1m' }), page);
    await reportAfter(cache, app, ['/"a"/1', '/b', '/b']);
    const metrics = metricsText(cache, { routes: true });
    expect(metrics).toContain('stillwarm_requests_total{route="/b",outcome="hit"} 1\n');
    expect(metrics).toContain(String.raw`stillwarm_route_bytes{route="/^\\/\"a\"\\/\\d$/"}`);
    expect(metricsText(cache)).not.toContain('route');
    await cache.purge({ url: '/b' });
    expect(routeReport(cache).map(({ bytes }) => bytes > 0)).toEqual([false, true]);
  });
});

it.each(koaVersions)('knows the patterns of a router on $name', async ({ Koa }) => {
  const cache = createCache();
  const router = new Router({ prefix: '/v1' }).get('/items/:id', (ctx) => {
    ctx.body = 'page';
  });
  const app = new Koa().use(koaCache(cache, { ttl: '1m' })).use(mount('/api', router.routes()));
  expect(await reportAfter(cache, app.callback(), ['/api/v1/items/1', '/api/v1/items/1'])).toEqual({
    '/api/v1/items/:id': [2, 1],
  });
});

it('groups requests without a pattern, into a bounded number of rows', async () => {
  const cache = createCache();
  const listener = cachedListener(cache, (_req, res) => res.end('page'), { ttl: '1m' });
  const words = Array.from({ length: 80 }, (_, i) => `/${'x'.repeat(1 + (i % 10))}${Math.floor(i / 10)}`);
  const report = await reportAfter(cache, listener, [
    '/',
    '/assets/a.js',
    '/assets/b/c?d',
    '/1234',
    ...words,
  ]);
  expect(report).toMatchObject({ '/': [1, 0], '/assets/*': [2, 0], '/*': [1, 0], '(other)': [33, 0] });
  expect(Object.keys(report)).toHaveLength(51);
});
