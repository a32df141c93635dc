import { once } from 'node:events';
import { pipeline } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { adapters, cached, expressVersions, gate, listen, streamOf } from '../support/index.js';

describe.each(expressVersions)('a body that broke off on $name', ({ express }) => {
  test.each([
    ['a failed pipeline is ended', (res) => pipeline(streamOf('a', new Error('db')), res, () => res.end())],
    ['the response is destroyed and ended', (res) => res.write('a') && res.destroy().end()],
    ['an error page follows the first byte', (res) => res.write('a') && res.status(500).end('oops')],
  ])('is not stored when %s', async (_name, respond) => {
    const cache = createCache();
    const server = await listen(
      express().get('/', expressCache(cache, { ttl: '1m' }), (_req, res) => respond(res)),
    );
    onTestFinished(server.stop);
    await server.get();
    expect(cache.stats()).toMatchObject({ misses: 1, entries: 0 });
  });
});

test.each(adapters)(
  'a client that left before it reached the cache starts no fill on $name',
  async ({ build }) => {
    const cache = createCache({ waitTimeout: '1h' });
    const handled = gate();
    const app = await build(cache, {
      layers: [cached({ ttl: '1m' })],
      routes: {},
      report() {},
      handler() {
        handled.open();
        return { body: streamOf('whole') };
      },
    });
    const server = await listen(async (req, res) => {
      if (req.headers['x-leaves']) await once(res, 'close');
      app(req, res);
    });
    onTestFinished(server.stop);

    await (await server.start('/', { headers: { 'x-leaves': '1' } })).hangUp();
    await handled.opened;
    expect(await server.get()).toMatchObject({ body: 'whole', outcome: 'stored' });
    await cache.close();
  },
);
