import { randomBytes } from 'node:crypto';
import { Writable } from 'node:stream';
import Router from '@koa/router';
import livereload from 'connect-livereload';
import cookieSession from 'cookie-session';
import mount from 'koa-mount';
import serverless from 'serverless-http';
import { describe, expect, it } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { createCache } from '../../src/index.js';
import { manualClock } from '../support/control.js';
import { expressVersions, gate, koaVersions } from '../support/index.js';
import { compressor, sessions } from './packages.js';
import { refreshModes, serveListener } from './stacks.js';

const page = `<html><body>${'text '.repeat(400)}</body></html>`;
const browser = { accept: 'text/html', 'accept-encoding': 'br' };

describe.each(expressVersions)('outer wrappers on $name', ({ express }) => {
  async function serve(outer, handler = (_req, res) => res.send(page), options = {}) {
    const cache = createCache(options);
    const app = express().use([...outer, expressCache(cache, { ttl: '1m' }), handler]);
    return { cache, ...(await serveListener(app)) };
  }

  it('lets a wrapper of end set a header, which is not stored', async () => {
    const timer = (req, res, next) => {
      const { end } = res;
      if (req.headers['x-time']) res.end = (...args) => end.apply(res.setHeader('x-took', '1'), args);
      next();
    };
    const site = await serve([timer]);
    expect(await site.get('/', { 'x-time': '1' })).toMatchObject({
      outcome: 'stored',
      headers: { 'x-took': '1' },
    });
    expect((await site.get()).headers['x-took']).toBeUndefined();
  });

  it('gives an editor of the body a hit uncompressed', async () => {
    const site = await serve([livereload()]);
    const [miss, hit] = [await site.get('/', browser), await site.get('/', browser)];
    expect(miss.body).toContain('livereload.js');
    expect(hit).toMatchObject({ outcome: 'hit', body: miss.body, complete: true });
  });

  it('sends its own compressed copy through compression and express-session', async () => {
    const site = await serve([...compressor.express(), ...sessions.express()]);
    await site.get();
    expect((await site.get('/', browser)).headers.etag).toMatch(/-br"$/);
  });

  it('sends a hit in chunks if a trailer is announced, and its 304 without', async () => {
    const trailer = (_req, res, next) => {
      res.setHeader('Trailer', 'Server-Timing').addTrailers({ 'Server-Timing': 'all;dur=1' });
      next();
    };
    const site = await serve([trailer], (_req, res) => res.end('whole'));
    await site.get();
    const hit = await site.get();
    expect(hit).toMatchObject({ outcome: 'hit', body: 'whole', headers: { 'transfer-encoding': 'chunked' } });
    expect((await site.get('/', { 'if-none-match': hit.headers.etag })).status).toBe(304);
  });

  it('says that a cookie from cookie-session kept the response out', async () => {
    const site = await serve([cookieSession({ keys: ['k'] })], (req, res) => {
      req.session.seen = true;
      res.send('page');
    });
    expect((await site.get()).outcome).toBe('set-cookie');
  });

  it.each([0, 1])('loses no chunk of a web stream, with %i waiting', async (waiting) => {
    const [body, begin] = [randomBytes(2_000_000), gate()];
    const site = await serve([], async (_req, res) => {
      await begin.opened;
      const chunks = Array.from({ length: 20 }, (_, i) => body.subarray(i * 100_000, (i + 1) * 100_000));
      await ReadableStream.from(chunks).pipeTo(Writable.toWeb(res));
    });
    const requests = await site.startMany(1 + waiting);
    begin.open();
    for (const { answer } of requests) expect((await answer).bytes.equals(body)).toBe(true);
    expect((await site.get()).bytes.equals(body)).toBe(true);
  });

  it('answers a hit uncompressed rather than wait for the copies of other entries', async () => {
    const large = randomBytes(3_000_000).toString('base64');
    const site = await serve([], (req, res) => res.send(req.url === '/' ? page : large));
    for (const url of ['/', '/a', '/b']) await site.get(url);
    const answers = await Promise.all(['/a', '/b', '/'].map((url) => site.get(url, browser)));
    expect(answers[2]).toMatchObject({ outcome: 'hit', body: page });
    for (const url of ['/a', '/b', '/']) {
      const coding = async () => (await site.get(url, browser)).headers['content-encoding'];
      await expect.poll(coding, { timeout: 10_000 }).toBe('br');
    }
  });

  it('runs a plain miss in place of a refresh under serverless-http', async () => {
    const clock = manualClock();
    let calls = 0;
    const layer = expressCache(createCache({ now: clock.now }), { ttl: '1m', staleWhileRevalidate: '1h' });
    const lambda = serverless(express().use(layer, (_req, res) => res.send(`call ${++calls}`)));
    const call = () =>
      lambda({ httpMethod: 'GET', path: '/', headers: {}, requestContext: { identity: {} } }, {});
    await call();
    clock.advance('2m');
    expect([(await call()).body, (await call()).body]).toEqual(['call 2', 'call 2']);
  });
});

describe.each(koaVersions)('koa-mount on $name', ({ Koa }) => {
  it.each(refreshModes)('keeps the mounted path for a refresh under $mode', async ({ route }) => {
    const clock = manualClock();
    const cache = createCache({ now: clock.now });
    let held: Promise<void> | undefined;
    const api = new Koa()
      .use(koaCache(cache, route as object))
      .use((_ctx, next) => Promise.resolve(held).then(next))
      .use(
        new Router()
          .get('/users', (ctx) => {
            ctx.body = `${ctx.mountPath} ${ctx.path} ${Boolean(held)}`;
          })
          .routes(),
      );
    const site = await serveListener(new Koa().use(mount('/api', api)).callback());
    await site.get('/api/users');
    clock.advance('2m');
    const release = gate();
    held = release.opened;
    await site.get('/api/users');
    release.open();
    await cache.close();
    expect(await site.get('/api/users')).toMatchObject({ body: '/api /users true', outcome: 'hit' });
  });
});
