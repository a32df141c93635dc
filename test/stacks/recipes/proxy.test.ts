import { expect, it } from 'vitest';
import { serveListener } from '../../neighbours/stacks.js';
import { gate } from '../../support/index.js';
import { NO_CACHE } from './recipe.js';
import { expectTransparent, serveRecipe, type Variation } from './support.js';

const HEADERS = { 'cache-control': 'max-age=60', 'content-type': 'text/plain' };
const says = (body: string) => (_req, res) => res.writeHead(200, HEADERS).end(body);

async function serveProxy(variation?: Variation) {
  const upstream = { answer: says('first') };
  const { origin } = await serveListener((req, res) => {
    // A date from the real clock would look old to the cache's.
    res.sendDate = false;
    upstream.answer(req, res);
  });
  return { ...(await serveRecipe('http-proxy-middleware', { target: origin }, variation)), upstream };
}

it('answers as the proxy does without the cache', async () => {
  await expectTransparent(await serveProxy({ replaced: NO_CACHE }), await serveProxy(), (site) =>
    site.get('/api/a'),
  );
});

it("goes by the upstream's lifetime, and revalidates with its ETag", async () => {
  const site = await serveProxy();
  site.upstream.answer = (req, res) =>
    res
      .writeHead(req.headers['if-none-match'] === '"1"' ? 304 : 200, { ...HEADERS, etag: '"1"' })
      .end('first');
  await site.get('/api/a');
  site.clock.advance('59s');
  expect((await site.get('/api/a')).outcome).toBe('hit');
  site.clock.advance('2s');
  const answer = await site.get('/api/a');
  expect(answer).toMatchObject({
    status: 200,
    body: 'first',
    cacheStatus: expect.stringContaining('fwd-status=304'),
  });
});

it.each([
  ['answers 503', (_req, res) => res.writeHead(503).end(), 503],
  ['drops the connection', (req) => req.socket.destroy(), 504],
])('covers for an upstream that %s', async (_how, answer, status) => {
  const site = await serveProxy();
  await site.get('/api/a');
  site.clock.advance('61s');
  site.upstream.answer = answer;
  expect(await site.get('/api/a')).toMatchObject({ outcome: 'stale-if-error', body: 'first' });
  expect((await site.get('/api/b')).status).toBe(status);
});

it('refreshes in the background', async () => {
  const site = await serveProxy({ cache: { staleWhileRevalidate: '1h' } });
  await site.get('/api/a');
  site.clock.advance('61s');
  const ready = gate();
  site.upstream.answer = (req, res) => ready.opened.then(() => says('second')(req, res));
  expect(await site.get('/api/a')).toMatchObject({ outcome: 'stale-while-revalidate', body: 'first' });
  ready.open();
  await site.cache.close();
  expect(await site.get('/api/a')).toMatchObject({ outcome: 'hit', body: 'second' });
});

it('stores nothing of a body whose client left', async () => {
  const site = await serveProxy();
  site.upstream.answer = (_req, res) => res.writeHead(200, HEADERS).write('half');
  const request = await site.start('/api/a');
  await request.firstChunk;
  await request.hangUp();
  site.upstream.answer = says('whole');
  expect(await site.get('/api/a')).toMatchObject({ outcome: 'stored', body: 'whole' });
});

it('cuts off the client of an upstream that breaks off, and stores nothing', async () => {
  const site = await serveProxy();
  const broken = gate();
  site.upstream.answer = (_req, res) => {
    res.writeHead(200, HEADERS).write('half');
    broken.opened.then(() => res.destroy());
  };
  const request = await site.start('/api/a');
  await request.firstChunk;
  broken.open();
  expect(await request.answer).toMatchObject({ body: 'half', complete: false });
  site.upstream.answer = says('whole');
  expect(await site.get('/api/a')).toMatchObject({ outcome: 'stored', body: 'whole' });
});
