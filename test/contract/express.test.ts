import { fileURLToPath } from 'node:url';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { expressVersions, silenceWarnings } from '../support/index.js';

silenceWarnings();

describe.each(expressVersions)('what only $name has', ({ express }) => {
  // supertest takes a new port for each request, and the port is part of the key.
  const get = (app: ReturnType<typeof express>, url: string) =>
    request(app).get(url).set('host', 'site.test');

  it('keys on the URL from before a router strips its prefix', async () => {
    const cache = createCache();
    const app = express();
    for (const prefix of ['/a', '/b']) {
      const router = express.Router();
      router.get('/item', expressCache(cache, { ttl: '1m' }), (_req, res) => void res.send(prefix));
      app.use(prefix, router);
    }
    await get(app, '/a/item').expect('/a');
    await get(app, '/b/item').expect('/b');
    expect(await cache.purge({ url: '/a/item' })).toBe(1);
  });

  it("gives callbacks the route's params", async () => {
    const cache = createCache();
    const layer = expressCache(cache, { ttl: '1m', tags: (req) => [`product:${req.params.id}`] });
    const app = express().get('/products/:id', layer, (req, res) => void res.json(req.params));
    await get(app, '/products/7');
    expect(await cache.purge({ tag: 'product:7' })).toBe(1);
  });

  it("does not store the 404 after next('route')", async () => {
    const cache = createCache();
    const app = express().get('/', expressCache(cache, { ttl: '1m' }), (_req, _res, next) => next('route'));
    await get(app, '/').expect(404);
    expect(cache.stats().entries).toBe(0);
  });

  it("stands in for Express's own error page after a synchronous throw", async () => {
    let calls = 0;
    const app = express().get(
      '/',
      expressCache(createCache(), { ttl: 0, staleIfError: '1h' }),
      (_req, res) => {
        if (++calls > 1) throw new Error('down');
        res.json({ calls });
      },
    );
    await get(app, '/');
    const stale = await get(app, '/').expect(200, { calls: 1 });
    expect(stale.headers['content-security-policy']).toBeUndefined();
  });

  it('lets a file sent to a signed-in user reach nobody else', async () => {
    const app = express().get('/', expressCache(createCache(), { ttl: '1h' }), (req, res) => {
      if (req.headers.authorization) res.sendFile(fileURLToPath(import.meta.url), { dotfiles: 'allow' });
      else res.sendStatus(401);
    });
    await get(app, '/').set('authorization', 'alice').expect(200);
    await get(app, '/').expect(401);
  });
});
