import { expect, it } from 'vitest';
import { answersOf, cached, contract, gate, type Site, streamOf } from '../support/index.js';

const text = (length: number) => 'x'.repeat(length);
const tags = (count: number) => Array.from({ length: count }, (_, index) => `tag${index}`);
const tenKilobytes = { body: text(10_000) };

async function flood(site: Site, prefix: string, maxBytes: number) {
  for (let index = 0; index < 15; index++) {
    await site.get(`${prefix}${index}`);
    expect(site.cache.stats().bytes).toBeLessThanOrEqual(maxBytes);
  }
}

contract('limits', (serve) => {
  it('stays within maxBytes by evicting the least recently used', async () => {
    const site = await serve({ cache: { maxBytes: 39_000, maxEntryBytes: 20_000 }, reply: tenKilobytes });
    for (const url of ['/a', '/b', '/c', '/a', '/d']) await site.get(url);
    expect(site.cache.stats()).toMatchObject({ entries: 3, evictions: 1 });
    expect((await site.get('/a')).outcome).toBe('hit');
    expect((await site.get('/b')).outcome).toBe('stored');
    await flood(site, '/', 39_000);
  });

  it('charges for keys, headers and tags as well as bodies', async () => {
    const route = { ttl: '1m', tags: tags(10).map((tag) => tag + text(200)) };
    const site = await serve({ route, reply: { headers: { 'x-long': text(2000) } } });
    await site.get(`/${text(2000)}`);
    expect(site.cache.stats().bytes).toBeGreaterThan(6000);
  });

  it('keeps the markers of unshareable keys within the budget', async () => {
    const site = await serve({
      cache: { maxBytes: 8000 },
      reply: { headers: { 'cache-control': 'private' } },
    });
    await flood(site, `/${text(1000)}`, 8000);
    expect(site.cache.stats().entries).toBe(0);
  });

  it.each([{ maxEntryBytes: 10_000 }, { maxBytes: 80_000 }])(
    'stores up to the entry limit of %j',
    async (cache) => {
      const site = await serve({ cache, reply: tenKilobytes });
      expect((await site.get('/fits')).outcome).toBe('stored');
      site.replyWith({ body: text(10_001) });
      expect(await site.get('/over')).toMatchObject({ body: text(10_001), outcome: 'max-entry-bytes' });
      expect(site.cache.stats()).toMatchObject({ entries: 1, evictions: 0 });
    },
  );

  it('measures a body in bytes, not characters', async () => {
    const site = await serve({ cache: { maxEntryBytes: 1000 }, reply: { body: '€'.repeat(400) } });
    expect((await site.get()).outcome).toBe('max-entry-bytes');
  });

  it('serves a stream that outgrows the limit whole, to waiters too', async () => {
    const site = await serve({
      cache: { maxEntryBytes: 1000 },
      reply: () => ({ body: streamOf(text(600), text(600), text(600)) }),
    });
    const handler = site.hold();
    const crowd = await site.startMany(3);
    handler.open();
    for (const { body } of await answersOf(crowd)) expect(body).toBe(text(1800));
    expect(site.cache.stats().entries).toBe(0);
  });

  it('never evicts a permanent entry', async () => {
    const routes = { '/pinned': [cached({ permanent: true })] };
    const site = await serve({ cache: { maxBytes: 100_000 }, routes, reply: tenKilobytes });
    await site.get('/pinned');
    await flood(site, '/', 100_000);
    expect((await site.get('/pinned')).outcome).toBe('hit');
  });

  it.each([
    ['pins nothing for a junk query', {}, 'stored'],
    ['pins a URL with a query if `key` is set', { key: () => 'k' }, 'hit'],
  ])('%s', async (_name, extra, outcome) => {
    const routes = { '/pinned': [cached({ permanent: true, ...extra })] };
    const site = await serve({ cache: { maxBytes: 100_000 }, routes, reply: tenKilobytes });
    await site.get('/pinned?q=1');
    expect((await site.get('/pinned?q=1')).outcome).toBe('hit');
    await flood(site, '/', 100_000);
    expect((await site.get('/pinned?q=1')).outcome).toBe(outcome);
  });

  it('stores permanent responses past maxPermanentBytes as evictable ones', async () => {
    const cache = { maxBytes: 100_000, maxPermanentBytes: 15_000 };
    const site = await serve({ cache, route: { permanent: true }, reply: tenKilobytes });
    await site.get('/first');
    await site.get('/second');
    expect((await site.get('/second')).outcome).toBe('hit');
    await flood(site, '/', 100_000);
    expect((await site.get('/first')).outcome).toBe('hit');
    expect((await site.get('/second')).outcome).toBe('stored');
  });

  it('drops the oldest of 33 variants', async () => {
    const site = await serve({ reply: { headers: { vary: 'X-N' } } });
    const variant = (n: number) => site.get('/', { 'x-n': `${n}` });
    for (let n = 1; n <= 33; n++) await variant(n);
    expect(site.cache.stats().entries).toBe(32);
    for (const n of [2, 33]) expect((await variant(n)).outcome).toBe('hit');
    expect((await variant(1)).outcome).toBe('stored');
  });

  it.each([
    ['1,024 tags', 'stored', tags(1024)],
    ['1,025 tags', 'tag-limit', tags(1025)],
    ['a tag of 256 bytes', 'stored', [text(256)]],
    ['a tag of 257 bytes', 'tag-limit', [text(257)]],
    ['a tag of 100 three-byte characters', 'tag-limit', ['€'.repeat(100)]],
  ])('answers %s with %s', async (_name, outcome, list) => {
    const site = await serve({ route: { ttl: '1m', tags: () => list } });
    expect(await site.get()).toMatchObject({ body: 'call 1', outcome });
  });

  it('evicts to make room for tags, and frees their bytes with the entry', async () => {
    const maxBytes = 500_000;
    const site = await serve({
      cache: { maxBytes },
      route: { ttl: '1m', tags: (req) => tags(1024).map((tag) => `${req.url}:${tag}`) },
    });
    await site.get('/first');
    const { bytes } = site.cache.stats();
    expect(await site.cache.purge({ tag: '/first:tag1023' })).toBe(1);
    expect(bytes - site.cache.stats().bytes).toBeGreaterThan(100_000);
    await flood(site, '/page', maxBytes);
    expect(site.cache.stats().entries).toBeLessThan(5);
  });

  it('captures no more than maxBytes at one time, and frees it afterwards', async () => {
    const end = gate();
    const site = await serve({
      cache: { maxBytes: 50_000, maxEntryBytes: 40_000 },
      reply: () => ({ body: streamOf(text(20_000), end) }),
    });
    const downloads = [await site.start('/a'), await site.start('/b')];
    await Promise.all(downloads.map(({ firstChunk }) => firstChunk));
    site.replyWith({ body: text(20_000) });
    expect(await site.get('/c')).toMatchObject({ body: text(20_000), outcome: 'capture-limit' });
    await downloads[0]?.hangUp();
    end.open();
    await answersOf(downloads);
    site.replyWith({ body: text(31_000) });
    expect((await site.get('/d')).outcome).toBe('stored');
  });
});
