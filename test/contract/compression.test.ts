import { brotliCompressSync, brotliDecompressSync, deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { type Answer, answersOf, contract, type Reply, type SiteOptions } from '../support/index.js';

const text = Array.from({ length: 500 }, (_, line) => `line ${line}\n`).join('');

const page = (headers: Reply['headers'] = {}, body: Reply['body'] = text): Reply => ({
  headers: { 'content-type': 'text/plain', etag: '"v1"', ...headers },
  body,
});
const encoded = (coding: string, body: Buffer) =>
  page({ 'content-encoding': coding, vary: 'Accept-Encoding' }, body);
const accepts = (codings: string) => ({ 'accept-encoding': codings });

function decoded({ headers, bytes }: Answer) {
  const coding = headers['content-encoding'];
  const plain = coding === undefined ? bytes : (coding === 'br' ? brotliDecompressSync : gunzipSync)(bytes);
  return { coding, text: plain.toString() };
}

contract('compression', (serve) => {
  async function filled(options: SiteOptions = {}) {
    const site = await serve({ reply: page(), ...options });
    await site.get();
    return site;
  }

  it.each([
    ['gzip', 'gzip'],
    ['GZIP', 'gzip'],
    ['br', 'br'],
    ['gzip, deflate, br', 'br'],
    ['*', 'br'],
    ['br;q=0.5, gzip', 'gzip'],
    ['*, br;q=0', 'gzip'],
    ['gzip;q=0', undefined],
    ['gzip;q=0.1, identity', undefined],
    ['deflate', undefined],
    ['', undefined],
  ])('answers "%s" with %s', async (header, coding) => {
    const site = await filled();
    const hit = await site.get('/', accepts(header));
    expect(decoded(hit)).toEqual({ coding, text });
    expect(hit).toMatchObject({
      outcome: 'hit',
      headers: {
        etag: coding ? `"v1-${coding}"` : '"v1"',
        vary: expect.stringMatching(/^accept-encoding$/i),
        'content-length': `${hit.bytes.length}`,
      },
    });
  });

  it.each<[string, SiteOptions]>([
    ['a small body', { reply: page({}, 'a'.repeat(1000)) }],
    ['an image', { reply: page({ 'content-type': 'image/png' }) }],
    ['no-transform', { reply: page({ 'cache-control': 'no-transform' }) }],
    ['compress: false', { route: { ttl: '1m', compress: false } }],
  ])('makes no copy for %s', async (_name, options) => {
    const site = await filled(options);
    const { outcome, headers } = await site.get('/', accepts('gzip, br'));
    expect([outcome, headers['content-encoding'], headers.vary]).toEqual(['hit', undefined, undefined]);
  });

  it("adds to the handler's Vary, on the miss too", async () => {
    const site = await serve({ reply: page({ vary: 'X-Lang' }) });
    for (const { headers } of [await site.get(), await site.get('/', accepts('br'))]) {
      expect(headers.vary?.toLowerCase()).toBe('x-lang, accept-encoding');
    }
  });

  it('charges a copy once, on first demand, and gives it back on a purge', async () => {
    const site = await filled();
    const plain = site.cache.stats().bytes;
    const crowd = await answersOf(await site.startMany(5, '/', { headers: accepts('gzip') }));
    expect(crowd.map(decoded)).toEqual(Array(5).fill({ coding: 'gzip', text }));
    const withCopy = site.cache.stats().bytes;
    const copy = (await site.get('/', accepts('gzip'))).bytes.length;
    expect(withCopy - plain).toBeGreaterThanOrEqual(copy);
    expect(withCopy - plain).toBeLessThan(4 * copy);
    expect(site.cache.stats()).toMatchObject({ bytes: withCopy, entries: 1 });
    await site.cache.purge({ all: true });
    expect(site.cache.stats().bytes).toBe(0);
  });

  it('stays within the budget as copies are added', async () => {
    const site = await serve({ cache: { maxBytes: 30_000, maxEntryBytes: 15_000 }, reply: page() });
    for (let id = 0; id < 6; id++) {
      for (const coding of ['identity', 'gzip', 'br']) {
        expect(decoded(await site.get(`/${id}`, accepts(coding))).text).toBe(text);
        expect(site.cache.stats().bytes).toBeLessThanOrEqual(30_000);
      }
    }
  });

  it("answers 304 and HEAD with the copy's own headers", async () => {
    const site = await filled();
    const { headers } = await site.get('/', accepts('gzip'));
    expect(await site.get('/', { ...accepts('gzip'), 'if-none-match': headers.etag })).toMatchObject({
      status: 304,
      headers: { etag: '"v1-gzip"', vary: headers.vary },
    });
    const head = await site.send('/', { method: 'HEAD', headers: accepts('gzip') });
    expect(head.headers).toMatchObject({
      'content-encoding': 'gzip',
      'content-length': headers['content-length'],
    });
  });

  it('cuts a range only for a client that gets the unencoded body, and does not resume a copy with it', async () => {
    const site = await filled();
    const range = { ...accepts('gzip'), range: 'bytes=0-5' };
    expect(decoded(await site.get('/', range))).toEqual({ coding: 'gzip', text });
    const part = await site.get('/', { range: range.range });
    expect([part.status, decoded(part)]).toEqual([206, { coding: undefined, text: 'line 0' }]);
    expect((await site.get('/', { ...range, 'if-range': '"v1-gzip"' })).status).toBe(200);
  });

  it('drops the copies with the body that they were made from', async () => {
    const site = await filled();
    await site.get('/', accepts('br'));
    site.clock.advance('2m');
    site.replyWith(page({ etag: '"v2"' }, `new ${text}`));
    await site.get();
    expect(decoded(await site.get('/', accepts('br')))).toEqual({ coding: 'br', text: `new ${text}` });
  });

  it.each([
    ['gzip', gzipSync],
    ['br', brotliCompressSync],
    ['deflate', deflateSync],
  ])('serves everyone from one call of a handler that sends %s', async (own, compress) => {
    const site = await serve({ reply: encoded(own, compress(text)) });
    const handler = site.hold();
    const [miss, waiter] = [await site.start('/', { headers: accepts(own) }), await site.start()];
    handler.open();
    expect((await miss.answer).bytes).toEqual(compress(text));
    expect(await waiter.answer).toMatchObject({ body: text, headers: { etag: 'W/"v1"' } });
    for (const coding of ['gzip', 'br'])
      expect(decoded(await site.get('/', accepts(coding)))).toEqual({ coding, text });
    expect(site.calls).toBe(1);
  });

  it.each([
    ['decodes to more than maxEntryBytes', encoded('gzip', gzipSync(Buffer.alloc(1_000_000)))],
    ['is corrupt', encoded('gzip', Buffer.from('not gzip'))],
    ['is in an unknown coding', encoded('x-own', Buffer.from('opaque'))],
    [
      'says no-transform',
      page(
        { 'content-encoding': 'gzip', vary: 'Accept-Encoding', 'cache-control': 'no-transform' },
        gzipSync(text),
      ),
    ],
  ])('keeps an encoded body that %s from a client that cannot read it', async (_name, reply) => {
    const site = await serve({ cache: { maxEntryBytes: 50_000 }, reply });
    expect((await site.get('/', accepts('gzip, x-own'))).bytes).toEqual(reply.body);
    site.replyWith(page({ vary: 'Accept-Encoding' }, 'plain'));
    expect(await site.get()).toMatchObject({ status: 200, body: 'plain' });
    expect(site.cache.stats().bytes).toBeLessThan(50_000);
  });
});
