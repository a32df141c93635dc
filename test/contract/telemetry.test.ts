import { expect, it } from 'vitest';
import { countsOf, eventsOf, samplesOf } from '../inspect/figures.js';
import {
  answersOf,
  cacheControl,
  cached,
  contract,
  gate,
  guard,
  type Reply,
  type Site,
  type SiteOptions,
  streamOf,
  throws,
} from '../support/index.js';
import type { RequestOptions } from '../support/server.js';

const outcomes = ({ cache }: Site) => countsOf(cache, 'requests_total');
const reasons = ({ cache }: Site) => countsOf(cache, 'not_stored_total');

/** By the cache's clock. Far longer than any real delay, which would count in its place. */
const MINUTE = 60_000;

function takeAMinute(site: Site, reply: Reply = {}): void {
  site.replyWith(() => {
    site.clock.advance(MINUTE);
    return reply;
  });
}

interface Refused extends SiteOptions {
  reason: string;
  outcome: 'miss' | 'bypass';
  request?: RequestOptions;
}

const REFUSED: Refused[] = [
  { reason: 'skip', outcome: 'bypass', route: { ttl: '1m', skip: () => true } },
  { reason: 'no-key', outcome: 'bypass', route: { ttl: '1m', key: () => undefined } },
  { reason: 'method', outcome: 'bypass', request: { method: 'POST' } },
  { reason: 'request-body', outcome: 'bypass', request: { body: 'text' } },
  { reason: 'precondition', outcome: 'bypass', request: { headers: { 'if-match': '"a"' } } },
  { reason: 'credentials', outcome: 'bypass', request: { headers: { authorization: 'alice' } } },
  { reason: 'head', outcome: 'bypass', request: { method: 'HEAD' } },
  { reason: 'range', outcome: 'bypass', request: { headers: { range: 'bytes=0-1' } } },
  { reason: 'no-lifetime', outcome: 'miss', route: {} },
  { reason: 'no-store', outcome: 'miss', reply: cacheControl('no-store') },
  { reason: 'private', outcome: 'miss', reply: cacheControl('private') },
  { reason: 'set-cookie', outcome: 'miss', reply: { headers: { 'set-cookie': 'a=1' } } },
  { reason: 'vary-star', outcome: 'miss', reply: { headers: { vary: '*' } } },
  { reason: 'status', outcome: 'miss', reply: { status: 500 } },
  { reason: 'tag-limit', outcome: 'miss', reply: { headers: { 'cache-tag': 'x'.repeat(257) } } },
  { reason: 'max-entry-bytes', outcome: 'miss', cache: { maxEntryBytes: 3 } },
];

contract('counters and events', (serve) => {
  it('tells a miss, a hit and a bypass apart', async () => {
    const site = await serve();
    const requests = eventsOf(site.cache, 'stillwarm:request');
    await site.get('/a?b=1');
    await site.send('/a?b=1', { method: 'HEAD' });
    await site.send('/c', { method: 'PUT' });
    expect(requests).toEqual([
      { method: 'GET', url: '/a?b=1', outcome: 'miss', detail: undefined },
      { method: 'HEAD', url: '/a?b=1', outcome: 'hit', detail: undefined },
      { method: 'PUT', url: '/c', outcome: 'bypass', detail: 'method' },
    ]);
    expect(outcomes(site)).toEqual({ miss: 1, hit: 1, bypass: 1 });
    expect(site.cache.stats()).toMatchObject({ misses: 1, hits: 1, bypassed: 1, stale: 0, coalesced: 0 });
  });

  it('keeps two caches apart', async () => {
    const [site, other] = [await serve(), await serve()];
    const requests = eventsOf(site.cache, 'stillwarm:request');
    await site.get('/own');
    await other.get('/other');
    expect(requests).toMatchObject([{ url: '/own' }]);
    expect(outcomes(site)).toEqual({ miss: 1 });
  });

  it('times a fill, and saves that much for each waiter and each hit', async () => {
    const site = await serve({ route: { ttl: '1h' } });
    const [requests, fills] = [
      eventsOf(site.cache, 'stillwarm:request'),
      eventsOf(site.cache, 'stillwarm:fill'),
    ];
    takeAMinute(site);
    const handler = site.hold();
    const crowd = await site.startMany(3);
    handler.open();
    await answersOf(crowd);
    await site.get();
    expect(requests.map(({ outcome }) => outcome).sort()).toEqual(['coalesced', 'coalesced', 'hit', 'miss']);
    expect(fills).toEqual([{ method: 'GET', url: '/', status: 200, duration: MINUTE, detail: undefined }]);
    expect(site.cache.stats()).toMatchObject({ coalesced: 2, timeSaved: 3 * MINUTE });
    expect(samplesOf(site.cache)).toMatchObject({
      time_saved_seconds_total: 180,
      fill_duration_seconds_sum: 60,
      fill_duration_seconds_count: 1,
    });
    expect(reasons(site)).toEqual({});
  });

  it('times a fill to its head, and announces it once its body is stored', async () => {
    const rest = gate();
    const site = await serve({ route: { ttl: '1h' } });
    const fills = eventsOf(site.cache, 'stillwarm:fill');
    takeAMinute(site, { body: streamOf('first', rest, 'last') });
    const { firstChunk, answer } = await site.start();
    await firstChunk;
    expect(fills).toEqual([]);
    site.clock.advance(MINUTE);
    rest.open();
    await answer;
    expect(fills).toMatchObject([{ duration: MINUTE, detail: undefined }]);
  });

  it.for(REFUSED)('counts $reason once, through one layer or two', async (refused) => {
    const { reason, outcome, request, route = { ttl: '1m' }, ...options } = refused;
    const site = await serve({
      ...options,
      layers: [],
      routes: { '/1': [cached(route)], '/2': [cached(), cached(route)] },
    });
    const [requests, fills] = [
      eventsOf(site.cache, 'stillwarm:request'),
      eventsOf(site.cache, 'stillwarm:fill'),
    ];
    // The second time, the outer layer knows of the inner one.
    for (const url of ['/1', '/2', '/2']) await site.send(url, request);
    expect(outcomes(site)).toEqual({ [outcome]: 3 });
    expect(reasons(site)).toEqual({ [reason]: 3 });
    expect(requests).toMatchObject(Array(3).fill({ outcome, detail: reason }));
    expect(fills).toMatchObject(Array(outcome === 'miss' ? 3 : 0).fill({ detail: reason }));
  });

  it('counts a stored response once through two layers', async () => {
    const site = await serve({ layers: [cached({ ttl: '1h' }), cached({ ttl: '1m' })] });
    const fills = eventsOf(site.cache, 'stillwarm:fill');
    await site.get();
    await site.get();
    expect(outcomes(site)).toEqual({ miss: 1, hit: 1 });
    expect(reasons(site)).toEqual({});
    expect(fills).toHaveLength(1);
  });

  it('counts a request that a guard keeps from the inner layer', async () => {
    const site = await serve({ routes: { '/': [guard, cached({ ttl: '1m' })] } });
    await site.get('/', { 'x-pass': 'yes' });
    await site.get();
    expect(outcomes(site)).toEqual({ miss: 1, bypass: 1 });
    expect(reasons(site)).toEqual({ 'inner-layer': 1 });
  });

  it('counts a handler that throws', async () => {
    const site = await serve({ reply: throws(503) });
    const fills = eventsOf(site.cache, 'stillwarm:fill');
    await site.get();
    await site.send('/', { method: 'POST' });
    expect(outcomes(site)).toEqual({ miss: 1, bypass: 1 });
    // Only Koa tells the cache that the status was thrown.
    expect(fills).toMatchObject([{ status: 503, detail: expect.stringMatching(/^(status|thrown)$/) }]);
    expect(reasons(site)).toEqual({ [`${fills[0]?.detail}`]: 1, method: 1 });
  });

  it('counts a body that breaks off', async () => {
    const broken = gate();
    const site = await serve({ reply: () => ({ body: streamOf('first', broken, new Error('broken')) }) });
    const { firstChunk, answer } = await site.start();
    await firstChunk;
    broken.open();
    await answer;
    expect(outcomes(site)).toEqual({ miss: 1 });
    expect(reasons(site)).toEqual({ incomplete: 1 });
  });

  it('counts each waiter of an unshareable response as a miss of its own', async () => {
    const site = await serve({ reply: cacheControl('private') });
    const handler = site.hold();
    const crowd = await site.startMany(3);
    handler.open();
    await answersOf(crowd);
    expect(outcomes(site)).toEqual({ miss: 3 });
    expect(reasons(site)).toEqual({ private: 3 });
  });

  it('counts a response that there was no room for', async () => {
    const site = await serve({
      cache: { maxBytes: 20_000, maxEntryBytes: 20_000 },
      reply: { body: 'x'.repeat(19_900) },
    });
    const fills = eventsOf(site.cache, 'stillwarm:fill');
    await site.get();
    expect(reasons(site)).toEqual({ 'no-room': 1 });
    expect(fills).toMatchObject([{ status: 200, detail: 'no-room' }]);
    expect(site.cache.stats()).toMatchObject({ misses: 1, entries: 0, evictions: 0 });
  });

  it('counts a stale copy in place of a failure, which saves no time', async () => {
    const site = await serve({ route: { ttl: '2m', staleIfError: '1h' } });
    takeAMinute(site);
    await site.get();
    site.clock.advance('2m');
    const [requests, fills] = [
      eventsOf(site.cache, 'stillwarm:request'),
      eventsOf(site.cache, 'stillwarm:fill'),
    ];
    takeAMinute(site, { status: 502 });
    await site.get();
    expect(requests).toMatchObject([{ outcome: 'stale', detail: 'stale-if-error' }]);
    expect(fills).toMatchObject([{ status: 502, duration: MINUTE, detail: 'status' }]);
    expect(site.cache.stats()).toMatchObject({ misses: 1, stale: 1, timeSaved: 0 });
  });

  it.for([
    { detail: 'stale-while-revalidate', route: { staleWhileRevalidate: '1h' } },
    { detail: 'stale-if-slow', route: { staleIfError: '1h', staleIfSlow: 0 } },
  ] as const)(
    'counts the refresh after $detail as a fill, and not as a request',
    async ({ detail, route }) => {
      const site = await serve({ route: { ttl: '2m', ...route } });
      await site.get();
      site.clock.advance('2m');
      const [requests, fills] = [
        eventsOf(site.cache, 'stillwarm:request'),
        eventsOf(site.cache, 'stillwarm:fill'),
      ];
      takeAMinute(site);
      const handler = site.hold();
      await site.get();
      handler.open();
      await expect
        .poll(() => fills, { interval: 5 })
        .toMatchObject([{ duration: MINUTE, detail: undefined }]);
      await site.get();
      expect(requests).toMatchObject([{ outcome: 'stale', detail }, { outcome: 'hit' }]);
      expect(outcomes(site)).toEqual({ miss: 1, stale: 1, hit: 1 });
      expect(site.cache.stats().timeSaved).toBe(MINUTE);
    },
  );

  it('goes on saving the cost of the whole response after a 304', async () => {
    const site = await serve({ route: { ttl: '2m' } });
    takeAMinute(site, { headers: { etag: '"a"' } });
    await site.get();
    site.clock.advance('2m');
    const fills = eventsOf(site.cache, 'stillwarm:fill');
    site.replyWith({ status: 304, headers: { etag: '"a"' }, body: '' });
    await site.get();
    await site.get();
    expect(fills).toMatchObject([{ status: 304, detail: undefined }]);
    expect(site.cache.stats()).toMatchObject({ misses: 2, hits: 1, timeSaved: MINUTE });
  });

  it('announces evictions, which a purge and a replacement are not', async () => {
    const site = await serve({
      cache: { maxBytes: 39_000, maxEntryBytes: 20_000 },
      reply: { body: 'x'.repeat(10_000) },
    });
    const evictions = eventsOf(site.cache, 'stillwarm:evict');
    for (const url of ['/1?a', '/2', '/3', '/4']) await site.get(url);
    site.clock.advance('1m');
    await site.get('/4');
    await site.cache.purge({ all: true });
    expect(evictions).toMatchObject([{ url: '/1?a' }]);
    expect(evictions[0]?.bytes).toBeGreaterThan(10_000);
    expect(samplesOf(site.cache).evictions_total).toBe(1);
  });

  it('masks the secrets in the URLs that it announces', async () => {
    const site = await serve();
    const events = (['request', 'fill', 'purge'] as const).map((name) =>
      eventsOf(site.cache, `stillwarm:${name}`),
    );
    await site.get('/a?page=2&access_token=hush');
    await site.cache.purge({ url: '/a?page=2&access_token=hush' });
    const url = '/a?page=2&access_token=•••';
    expect(events).toMatchObject([[{ url }], [{ url }], [{ target: { url }, entries: 1 }]]);
  });

  it('announces purges, those of a write too', async () => {
    const site = await serve({ route: { ttl: '1m', staleIfError: '1h', tags: ['all'] } });
    const purges = eventsOf(site.cache, 'stillwarm:purge');
    for (const url of ['/a', '/b/1', '/b/2', '/c']) await site.get(url);
    await site.cache.purge({ tag: 'all' }, { soft: true });
    await site.cache.purge({ prefix: '/B/' });
    await site.send('/a', { method: 'DELETE' });
    await site.cache.purge({ all: true });
    expect(purges).toEqual([
      { target: { tag: 'all' }, soft: true, remote: false, entries: 4 },
      { target: { prefix: '/b' }, soft: false, remote: false, entries: 2 },
      { target: { url: 'http://127.0.0.1/a' }, soft: false, remote: false, entries: 1 },
      { target: { all: true }, soft: false, remote: false, entries: 1 },
    ]);
    expect(samplesOf(site.cache).purges_total).toBe(4);
  });

  it('counts a fill that a purge overtook', async () => {
    const site = await serve();
    const handler = site.hold();
    const { answer } = await site.start();
    await site.cache.purge({ url: '/' });
    handler.open();
    await answer;
    expect(outcomes(site)).toEqual({ miss: 1 });
    expect(reasons(site)).toEqual({ purged: 1 });
  });

  it('counts and announces what onError hears', async () => {
    const site = await serve({ route: { ttl: '1m', key: throws() as never } });
    const errors = eventsOf(site.cache, 'stillwarm:error');
    await site.get();
    expect(errors.map(({ error }) => error)).toEqual(site.cacheErrors);
    expect(countsOf(site.cache, 'errors_total')).toEqual({ ERR_STILLWARM_CALLBACK: 1 });
    expect(countsOf(site.cache, 'tier_errors_total')).toEqual({});
    expect(reasons(site)).toEqual({ 'callback-error': 1 });
  });
});
