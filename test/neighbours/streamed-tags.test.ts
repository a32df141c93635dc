import { once } from 'node:events';
import { get } from 'node:http';
import { Readable } from 'node:stream';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { type Cache, createCache } from '../../src/index.js';
import { expressVersions, koaVersions, listen } from '../support/index.js';

const PARTS = ['a', 'b', 'c', 'd'];

/** Parts so large that the client's socket holds the stream back. */
async function* page(cache: Cache) {
  for (const part of PARTS) {
    cache.tag(part);
    yield Buffer.alloc(1e6);
  }
}

const apps = [
  ...expressVersions.map(({ name, express }) => ({
    name,
    build: (cache: Cache) =>
      express().use(
        expressCache(cache, { ttl: '1m' }),
        (_req, res) => void Readable.from(page(cache), { objectMode: false }).pipe(res),
      ),
  })),
  ...koaVersions.map(({ name, Koa }) => ({
    name,
    build: (cache: Cache) =>
      new Koa()
        .use(koaCache(cache, { ttl: '1m' }))
        .use((ctx) => {
          ctx.body = Readable.from(page(cache), { objectMode: false });
        })
        .callback(),
  })),
];

it.each(apps)('collects tags until a streamed body ends on $name', async ({ build }) => {
  const cache = createCache({ autoTags: true });
  const server = await listen(build(cache));
  onTestFinished(server.stop);
  for (const tag of PARTS) {
    await server.get();
    expect(await cache.purge({ tag }), tag).toBe(1);
  }
});

it.each(koaVersions)('collects tags while a JSON body is serialized on $name', async ({ Koa }) => {
  const cache = createCache({ autoTags: true });
  const app = new Koa().use(koaCache(cache, { ttl: '1m' })).use((ctx) => {
    ctx.body = { toJSON: () => [cache.tag('late')] };
  });
  const server = await listen(app.callback());
  onTestFinished(server.stop);
  await server.get();
  expect(await cache.purge({ tag: 'late' })).toBe(1);
});

it.each(expressVersions)(
  'collects tags while a waiter makes the handler run ahead on $name',
  async ({ express }) => {
    const cache = createCache({ autoTags: true, maxBytes: '512mb' });
    const app = express().use(expressCache(cache, { ttl: '1m' }), (_req, res) => {
      res.write(Buffer.alloc(32e6));
      res.once('drain', () => {
        cache.tag('late');
        res.end();
      });
    });
    const server = await listen(app);
    onTestFinished(server.stop);
    const stalled = get(server.origin, { headers: { host: 'shop.test' } }).on('error', () => {});
    onTestFinished(() => void stalled.destroy());
    await once(stalled, 'response');
    await server.get('/', { host: 'shop.test' });
    expect(await cache.purge({ tag: 'late' })).toBe(1);
  },
);
