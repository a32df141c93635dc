import mount from 'koa-mount';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { createCache } from '../../src/index.js';
import {
  adapters,
  cached,
  contract,
  expressVersions,
  koaVersions,
  listen,
  middleware,
  type RouteOptions,
  setsHeaders,
  startSite,
} from '../support/index.js';

const as = (user: string) => ({ 'x-user': user });

// A listener sees only the rewritten URL.
describe.each(adapters.filter(({ name }) => name !== 'node listener'))('a rewrite on $name', (adapter) => {
  async function serve(route: RouteOptions = {}, target = '/users/') {
    const rewrite = middleware(({ req }) => {
      if (req.url === '/me') req.url = `${target}${req.headers['x-user']}`;
      return undefined;
    });
    const layers = [rewrite, cached({ ttl: '1m', ...route })];
    const site = await startSite(adapter, { layers, reply: ({ url }) => ({ body: url }) });
    onTestFinished(site.stop);
    return site;
  }

  // The second target ends in the URL that was asked for, and the last changes only the query.
  it.each(['/users/', '/me/', '/me?id='])('keeps an entry for each URL under %s', async (target) => {
    const site = await serve({}, target);
    for (const outcome of ['stored', 'hit']) {
      for (const user of ['alice', 'bob']) {
        expect(await site.get('/me', as(user))).toMatchObject({ body: `${target}${user}`, outcome });
      }
    }
  });

  it.each([{ url: '/me' }, { url: '/users/alice' }, { prefix: '/me' }, { prefix: '/users' }])(
    'is purged by %j',
    async (target) => {
      const site = await serve();
      await site.get('/me', as('alice'));
      expect(await site.cache.purge({ url: '/users/bob' })).toBe(0);
      expect(await site.cache.purge(target)).toBe(1);
      expect((await site.get('/me', as('alice'))).outcome).toBe('stored');
    },
  );

  it.each(['/me', '/users/alice'])('is not stored if %s is purged while the handler runs', async (url) => {
    const site = await serve();
    const held = site.hold();
    const { answer } = await site.start('/me', { headers: as('alice') });
    await site.cache.purge({ url });
    held.open();
    expect((await answer).outcome).toBe('purged');
  });

  it.each([
    ['/me', '/users/alice'],
    ['/users/alice', '/me'],
  ])('lets a write to %s purge what was read as %s', async (written, read) => {
    const site = await serve();
    await site.get(read, as('alice'));
    await site.send(written, { method: 'PUT', headers: as('alice') });
    expect((await site.get(read, as('alice'))).outcome).toBe('stored');
  });

  it.each<RouteOptions>([{ keepQuery: 'page' }, { ignoreQuery: true }, { key: () => 'one' }])(
    "keeps a user's id that the client sent too, under %j",
    async (route) => {
      const signIn = middleware(({ req }) => {
        req.url = `/profile?user=${req.headers.cookie}`;
        delete req.headers.cookie;
        return undefined;
      });
      const layers = [signIn, cached({ ttl: '1m', ...route })];
      const site = await startSite(adapter, { layers, reply: ({ url }) => ({ body: url }) });
      onTestFinished(site.stop);
      await site.get('/me?user=alice', { cookie: 'alice' });
      expect((await site.get('/me?user=bob', { cookie: 'bob' })).body).toBe('/profile?user=bob');
    },
  );

  it('is refreshed under its rewritten URL', async () => {
    const site = await serve({ staleWhileRevalidate: '1h' });
    await site.get('/me', as('alice'));
    site.clock.advance('61s');
    expect((await site.get('/me', as('alice'))).outcome).toBe('stale-while-revalidate');
    expect(await site.get('/me', as('alice'))).toMatchObject({ body: '/users/alice', outcome: 'hit' });
  });
});

describe('a stripped mount path', () => {
  type Cache = ReturnType<typeof createCache>;
  const apps = [
    ...expressVersions.map(({ name, express }) => ({
      name,
      build: (cache: Cache) =>
        express().use('/shop', expressCache(cache, { ttl: '1m' }), (_req, res) => void res.send('page')),
    })),
    ...koaVersions.map(({ name, Koa }) => ({
      name,
      build(cache: Cache) {
        const shop = new Koa().use(koaCache(cache, { ttl: '1m' })).use((ctx) => {
          ctx.body = 'page';
        });
        return new Koa().use(mount('/shop', shop)).callback();
      },
    })),
  ];

  it.each(apps)('is no rewrite on $name', async ({ build }) => {
    const cache = createCache();
    const server = await listen(await build(cache));
    onTestFinished(server.stop);
    for (const url of ['/shop/item', '/shop', '/shop?page=2']) await server.get(url);
    expect([await cache.purge({ url: '/item' }), await cache.purge({ url: '/' })]).toEqual([0, 0]);
    expect(await cache.purge({ prefix: '/shop' })).toBe(3);
  });
});

describe.each(koaVersions)('a rewrite that nested mounts strip again, on $name', ({ Koa }) => {
  it('keeps tenants apart, and is purged by the rewritten URL', async () => {
    const cache = createCache();
    const app = new Koa().use((ctx, next) => {
      ctx.url = `/${ctx.get('x-user')}${ctx.url}`;
      return next();
    });
    const layer = koaCache(cache, { ttl: '1m' });
    for (const tenant of ['acme', 'globex']) {
      const reports = new Koa().use(layer).use((ctx) => {
        ctx.body = `${tenant} under ${ctx.mountPath}`;
      });
      app.use(mount(`/${tenant}`, mount('/reports', reports)));
    }
    const server = await listen(app.callback());
    onTestFinished(server.stop);
    for (const tenant of ['acme', 'globex', 'acme', 'globex']) {
      expect((await server.get('/reports/q1', as(tenant))).body).toBe(`${tenant} under /reports`);
    }
    expect(await cache.purge({ url: '/acme/reports/q1' })).toBe(1);
    expect((await server.get('/reports/q1', as('globex'))).outcome).toBe('hit');
  });
});

contract('a Content-Language', (serve) => {
  const detector = setsHeaders(({ headers }) => ({ 'content-language': headers['x-language'] }));

  it('is part of the key when it is set outside, and one purge takes every language', async () => {
    const site = await serve({ layers: [detector, cached({ ttl: '1m' })] });
    const bodies = [];
    for (const language of ['de', 'en', '', 'de', 'en', '']) {
      bodies.push((await site.get('/', language ? { 'x-language': language } : {})).body);
    }
    expect(bodies).toEqual(['call 1', 'call 2', 'call 3', 'call 1', 'call 2', 'call 3']);
    expect(await site.cache.purge({ url: '/' })).toBe(3);
  });

  it("is replayed like any header when it is the handler's", async () => {
    const site = await serve({ reply: { headers: { 'content-language': 'de' } } });
    await site.get();
    expect(await site.get()).toMatchObject({ outcome: 'hit', headers: { 'content-language': 'de' } });
  });
});
