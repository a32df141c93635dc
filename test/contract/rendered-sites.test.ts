import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache, Store } from '../../src/index.js';
import { cached, contract, gate, middleware, setsHeaders } from '../support/index.js';

const NEXT_SAYS = 'private, no-cache, no-store, max-age=0, must-revalidate';
const header = (context, name) => (context.req ?? context).headers[name];
const outcomes = async (site, ...requests) => {
  const seen: string[] = [];
  for (const headers of requests) seen.push((await site.get('/', headers)).outcome);
  return seen;
};

contract('variant', (serve) => {
  const route = { ttl: '1m', variant: (context) => header(context, 'x-device') };
  const [phone, desk] = [{ 'x-device': 'phone' }, { 'x-device': 'desk' }];

  it('keeps an entry for each value and query, and one purge takes them all', async () => {
    const site = await serve({ route });
    expect(await outcomes(site, phone, desk, {}, phone, {})).toEqual([
      'stored',
      'stored',
      'stored',
      'hit',
      'hit',
    ]);
    expect((await site.get('/?page=2', phone)).outcome).toBe('stored');
    expect(await site.cache.purge({ url: '/' })).toBe(4);
  });

  it('leaves the check for credentials on', async () => {
    const site = await serve({ route });
    expect(await outcomes(site, phone, { ...phone, cookie: 'sid=1' })).toEqual(['stored', 'credentials']);
  });

  it('counts in a layer further in', async () => {
    const site = await serve({ layers: [cached(route), cached({ ttl: '1m' })] });
    expect(await outcomes(site, phone, desk, phone)).toEqual(['stored', 'stored', 'hit']);
  });

  it('stores nothing when it returns the wrong type', async () => {
    const site = await serve({ route: { ttl: '1m', variant: () => ({}) } });
    expect(await outcomes(site, {})).toEqual(['callback-error']);
  });
});

contract('ignoreCacheControl', (serve) => {
  async function nextSite(route = {}, headers = {}) {
    const site = await serve({ route: { ttl: '1m', ignoreCacheControl: true, ...route } });
    site.replyWith({ headers: { 'cache-control': NEXT_SAYS, expires: '0', pragma: 'no-cache', ...headers } });
    return site;
  }

  it('stores for the ttl and its stale windows, and clients still get the headers', async () => {
    const site = await nextSite({ staleIfError: '1h' });
    await site.get();
    expect(await site.get()).toMatchObject({
      outcome: 'hit',
      headers: { 'cache-control': NEXT_SAYS, expires: '0' },
    });
    site.clock.advance('2m');
    site.replyWith({ status: 500 });
    expect((await site.get()).outcome).toBe('stale-if-error');
  });

  it.each([
    ['a cookie', {}, { cookie: 'a=1' }],
    ['a sign-in cookie that the list lacks', { credentialCookies: 'sdi' }, { cookie: 'auth_token=1' }],
    ['any cookie that the list lacks', { credentialCookies: 'sid' }, { cookie: 'me=ann' }],
    ['a token under sameForEveryone', { sameForEveryone: true }, { 'x-session-token': 'a' }],
    ['a scope and credentials', { scope: () => 'ann' }, { authorization: 'Bearer a' }],
    ['credentials under sameForEveryone', { sameForEveryone: true }, { cookie: 'a=1' }],
    ['a user under sameForEveryone', { sameForEveryone: true, signedIn: () => true }, {}],
    ['no ttl from the callback', { ttl: () => undefined }, {}],
  ])('stores nothing for a request with %s', async (_name, route, headers) => {
    const site = await nextSite(route);
    await site.get('/', headers);
    expect(site.cache.stats().entries).toBe(0);
  });

  it('keeps the anonymous page from a user, whose own page does not withdraw it', async () => {
    const site = await nextSite();
    expect(await outcomes(site, {}, { cookie: 'sid=1' }, {})).toEqual(['stored', 'credentials', 'hit']);
  });

  it.each([
    ['set-cookie', { 'set-cookie': 'a=1' }],
    ['no-store', { 'cdn-cache-control': 'no-store' }],
    ['vary-star', { vary: '*' }],
  ])('still refuses for %s', async (refusal, headers) => {
    expect(await outcomes(await nextSite({}, headers), {})).toEqual([refusal]);
  });

  it('stores for an analytics cookie, and not for a secret in a query that the key drops', async () => {
    const site = await nextSite({ credentialCookies: 'sid', keepQuery: 'page' });
    expect((await site.get('/?token=ann')).outcome).toBe('no-store');
    expect(await outcomes(site, { cookie: '_ga=1' })).toEqual(['stored']);
  });

  it('stores nothing if a user is found after the head', async () => {
    let isSignedIn = false;
    const site = await nextSite({ sameForEveryone: true, signedIn: () => isSignedIn });
    const found = gate();
    async function* page() {
      yield 'hello ';
      await found.opened;
      isSignedIn = true;
      yield 'ann';
    }
    site.replyWith({ headers: { 'cache-control': NEXT_SAYS }, body: Readable.from(page()) });
    const answer = site.get();
    await expect.poll(() => site.cache.stats().misses).toBe(1);
    found.open();
    await answer;
    expect(site.cache.stats().entries).toBe(0);
  });

  it('gives no heuristic lifetime to a status that the route does not list', async () => {
    const site = await nextSite();
    site.replyWith({
      status: 404,
      headers: { 'cache-control': 'no-store', 'last-modified': new Date(0).toUTCString() },
    });
    expect(await outcomes(site, {})).toEqual(['status']);
  });
});

contract('cacheControl', (serve) => {
  const cacheControl = 'public, max-age=60';
  const sent = async (site, headers = {}) => (await site.get('/', headers)).headers['cache-control'];

  it('goes on a stored miss, a hit and a 304, and the cache keeps its own lifetime', async () => {
    const site = await serve({ route: { cacheControl } });
    site.replyWith({ headers: { 'cache-control': 'max-age=600', etag: '"a"' } });
    expect([await sent(site), await sent(site), await sent(site, { 'if-none-match': '"a"' })]).toEqual(
      Array(3).fill(cacheControl),
    );
    site.clock.advance('5m');
    for (let hit = 0; hit < 2; hit++)
      expect(await site.get()).toMatchObject({
        outcome: 'hit',
        headers: { age: '0', 'cache-control': cacheControl },
      });
  });

  it('shares nothing by its `public`', async () => {
    const site = await serve({ route: { ttl: '1m', cacheControl } });
    await site.get();
    const { outcome, headers } = await site.get('/', { cookie: 'a=1' });
    expect([outcome, headers['cache-control']]).toEqual(['credentials', undefined]);
  });

  it.each([
    ['a scope', { scope: () => 'ann' }, {}, {}],
    ['a token in the request', {}, { 'x-shop-token': 'a' }, {}],
    ['credentials under sameForEveryone', { sameForEveryone: true }, { authorization: 'a' }, {}],
    ['a status that is not stored', {}, {}, { status: 404 }],
    ['a cookie in the response', {}, {}, { headers: { 'set-cookie': 'a=1' } }],
  ])('is left off for %s', async (_name, route, headers, reply) => {
    const site = await serve({ route: { ttl: '1m', cacheControl, ...route } });
    site.replyWith(reply);
    expect([await sent(site, headers), await sent(site, headers)]).toEqual([undefined, undefined]);
  });

  it('is left off a hit to which outer middleware adds a cookie', async () => {
    const layers = [
      setsHeaders(() => ({ 'set-cookie': 'seen=1' })),
      cached({ ttl: '1m', cacheControl, ignoreCookies: 'seen' }),
    ];
    const site = await serve({ layers });
    await site.get();
    const { outcome, headers } = await site.get();
    expect([outcome, headers['cache-control']]).toEqual(['hit', undefined]);
  });

  it('is left off what outer middleware makes of a hit', async () => {
    const turnsAway = middleware(({ req, res }) => {
      const { writeHead } = res;
      if (req.headers['x-refuse']) res.writeHead = () => writeHead.call(res, 403);
    });
    const site = await serve({ layers: [turnsAway, cached({ ttl: '1m', cacheControl })] });
    expect([await sent(site), await sent(site, { 'x-refuse': '1' })]).toEqual([cacheControl, undefined]);
  });

  it('does not keep a refresh from being stored', async () => {
    const site = await serve({ route: { ttl: '1m', staleWhileRevalidate: '1h', cacheControl: 'no-store' } });
    await site.get();
    site.clock.advance('2m');
    expect(await sent(site)).toBe('no-store');
    await expect.poll(async () => (await site.get()).outcome).toBe('hit');
  });

  it('changes nothing in a dry run', async () => {
    const site = await serve({ route: { ttl: '1m', cacheControl, dryRun: true } });
    expect([await sent(site), await sent(site)]).toEqual([undefined, undefined]);
  });
});

contract('markFailed without a Node request', (serve) => {
  const options = { route: { ttl: 0, staleIfError: '1h' }, cache: { autoTags: true } };

  it.each([[[]], [[new Request('http://shop.test/')]]])(
    'marks only the response being filled',
    async (args) => {
      const [site, marked] = [await serve(options), gate()];
      await site.get('/bad');
      site.replyWith(async ({ url }) => {
        if (url === '/bad') marked.open(site.cache.markFailed(...args));
        await marked.opened;
        return {};
      });
      const answers = await Promise.all([site.get('/good'), site.get('/bad')]);
      expect(answers.map(({ outcome }) => outcome)).toEqual(['stored', 'stale-if-error']);
    },
  );

  it('keeps a tracked value out of its store, and its readers out of the cache', async () => {
    const site = await serve(options);
    const loader = () => site.cache.markFailed() ?? 'fallback';
    const rows = site.cache.track('row', new Store({ maxEntries: 1, loader }));
    site.replyWith(async () => ({ body: await rows.fetch(1) }));
    expect([(await site.get()).outcome, rows.size]).toEqual(['failed', 0]);
  });
});

contract('Surrogate-Key', (serve) => {
  it.each(['a', 'b,c', 'x'.repeat(900)])('gives a tag for each key', async (tag) => {
    const site = await serve({ route: { ttl: '1m' } });
    site.replyWith({ headers: { 'surrogate-key': `a  b,c\t${'x'.repeat(900)}` } });
    await site.get();
    expect([await site.cache.purge({ tag: 'b' }), await site.cache.purge({ tag })]).toEqual([0, 1]);
  });
});

describe('set-up', () => {
  it.each([
    [{ ignoreCacheControl: true }, /`ttl` or `permanent`/],
    [{ variant: 'phone' }, /`variant`.*function/],
    ...[
      '',
      'true',
      60,
      '60',
      'max-age=1m',
      'undefined',
      'pubic, max-age=60',
      'max-age',
      'public; max-age=60',
      'a\r\nb: c',
    ].map((cacheControl) => [{ cacheControl }, /max-age=60/]),
  ])('refuses %j', (options, cause) => {
    expect(() => expressCache(createCache(), options as never)).toThrow(cause);
  });

  it('names `autoTags` where `markFailed` needs it', () => {
    expect(() => createCache().markFailed()).toThrow(/autoTags/);
    expect(() => createCache().markFailed(new Request('http://shop.test/'))).toThrow(/autoTags/);
  });
});
