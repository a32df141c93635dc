import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { expect, it } from 'vitest';
import { answersOf, contract, gate, nextTurn, streamOf } from '../support/index.js';
import { closed, Download } from '../support/streams.js';

const MB = 2 ** 20;

contract('a handler that the cache answers for', (serve) => {
  const cases = [
    { answer: 'a stale copy', status: 503, request: {}, gets: { status: 200, body: 'call 1' } },
    { answer: 'a 304', status: 200, request: { 'if-none-match': '"v2"' }, gets: { status: 304, body: '' } },
  ];
  const headers = { etag: '"v2"', 'cache-control': 'no-store' };

  async function expired() {
    const site = await serve({ cache: { maxEntryBytes: 1000 }, route: { ttl: '1m', staleIfError: '1h' } });
    await site.get();
    site.clock.advance('2m');
    return site;
  }

  it.each(cases)('writes its body to the end after $answer has gone', async ({ status, request, gets }) => {
    const [site, rest, body] = [await expired(), gate(), new PassThrough()];
    const written = pipeline(streamOf('first', rest, Buffer.alloc(MB), 'last'), body);
    site.replyWith({ status, headers, body });
    expect(await site.get('/', request)).toMatchObject({ ...gets, complete: true });
    rest.open();
    await written;
    await closed(body);
    expect([body.readableEnded, site.appErrors]).toEqual([true, []]);
  });

  it.each(cases)('has an endless body closed 16 MB after $answer', async ({ status, request }) => {
    const [site, body] = [await expired(), new Download(2 ** 30)];
    site.replyWith({ status, headers, body });
    await site.get('/', request);
    await closed(body);
    expect(body.produced).toBeGreaterThan(16 * MB);
    expect(body.produced).toBeLessThan(18 * MB);
  });

  it("gives a refresh the client's address after its connection has closed", async () => {
    const site = await serve({ route: { ttl: 0, staleWhileRevalidate: '1h' } });
    await site.get();
    site.replyWith(({ req }) => ({ body: `${req.socket.remoteAddress}` }));
    await site.get();
    await site.cache.close();
    expect((await site.get()).body).toBe('127.0.0.1');
  });

  it('runs a plain miss in place of a refresh that would have to read a body', async () => {
    const site = await serve({
      route: { ttl: 0, staleWhileRevalidate: '1h', methods: ['POST'], key: () => 'k' },
      reply: async ({ req }) => ({ body: await text(req) }),
    });
    await site.send('/', { method: 'POST', body: 'one' });
    expect(await site.send('/', { method: 'POST', body: 'two' })).toMatchObject({
      body: 'two',
      outcome: 'stored',
    });
  });

  it('refreshes an entry whose client reads none of it', async () => {
    const site = await serve({
      cache: { maxBytes: '256mb' },
      route: { ttl: '1m', staleWhileRevalidate: '1h' },
      reply: { body: Buffer.alloc(24 * MB) },
    });
    await site.get();
    site.clock.advance('2m');
    site.replyWith({});
    await site.start('/', { readAfter: gate() });
    await site.cache.close();
    expect(await site.get()).toMatchObject({ body: 'call 2', outcome: 'hit' });
  });
});

contract('ignoreClientAbort', (serve) => {
  const route = { ttl: '1m', ignoreClientAbort: true };

  it('keeps a hang-up from the handler, and gives its response to those who wait', async () => {
    const [left, heard] = [gate(), [] as string[]];
    const site = await serve({
      route,
      async reply({ req, res }) {
        req.on('aborted', () => heard.push('aborted'));
        req.socket.on('close', () => heard.push('socket'));
        res.on('close', () => heard.push('response'));
        await left.opened;
        return { body: `${heard} ${res.destroyed} ${req.socket.destroyed}` };
      },
    });
    const [first, waiter] = [await site.start(), await site.start()];
    await first.hangUp();
    left.open();
    expect(await waiter.answer).toMatchObject({ body: ' false false', outcome: 'collapsed' });
    await site.cache.close();
    await expect.poll(() => heard).toContain('response');
    expect(site.cache.stats()).toMatchObject({ misses: 1, coalesced: 1, entries: 1 });
  });

  it('stores the whole of a stream whose client left while it was held back', async () => {
    const source = new Download(24 * MB);
    const site = await serve({ cache: { maxBytes: '256mb' }, route, reply: { body: source } });
    const first = await site.start('/', { readAfter: gate() });
    await source.settle();
    await first.hangUp();
    await site.cache.close();
    const { outcome, bytes } = await site.get();
    expect([outcome, bytes.length]).toEqual(['hit', 24 * MB]);
  });

  it.each(['before', 'after'])('stores nothing of a body that fails %s its client leaves', async (when) => {
    const failure = gate();
    const site = await serve({ route, reply: () => ({ body: streamOf('half', failure, new Error('cut')) }) });
    const first = await site.start();
    await first.firstChunk;
    if (when === 'after') await first.hangUp();
    failure.open();
    await answersOf([first]);
    await site.cache.close();
    expect(site.cache.stats().entries).toBe(0);
  });

  it('does not keep a feed running for a client that has left', async () => {
    const body = new PassThrough();
    body.write('{}\n');
    const site = await serve({ route, reply: { headers: { 'content-type': 'application/x-ndjson' }, body } });
    const viewer = await site.start();
    await viewer.firstChunk;
    await viewer.hangUp();
    await closed(body);
    expect(site.cache.stats().entries).toBe(0);
  });

  it('stores nothing with a cookie that the client never got', async () => {
    const site = await serve({ route, reply: { headers: { 'set-cookie': 'id=1' } } });
    const handler = site.hold();
    await (await site.start()).hangUp();
    handler.open();
    await site.cache.close();
    await nextTurn();
    expect(site.cache.stats().entries).toBe(0);
  });
});
