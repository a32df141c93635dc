import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { internalsOf } from '../../src/cache.js';
import { createCache } from '../../src/index.js';
import { ADVICE } from '../../src/inspect/advice.js';
import { History } from '../../src/inspect/history.js';
import type { EntryRow, Order } from '../../src/inspect/views.js';
import { cacheControl, cached } from '../support/index.js';
import { inspected } from './support.js';

const urlsOf = ({ rows }: { rows: readonly { url: string }[] }) => rows.map(({ url }) => url);

describe('the entries', () => {
  it('describes an entry', async () => {
    const { site, admin } = await inspected({
      route: { ttl: '1h', tags: ['kettles'], vary: ['x-size'] },
      routes: { '/fixed': [cached({ permanent: true })] },
    });
    site.replyWith(() => {
      site.clock.advance('1m');
      return {};
    });
    for (const url of ['/fixed', '/a?b=1', '/a?b=1']) await site.get(url, { host: 'shop.test' });
    const { rows } = await admin.entries();
    expect(rows).toEqual([
      {
        method: 'GET',
        host: 'shop.test',
        url: '/a?b=1',
        status: 200,
        bytes: expect.any(Number),
        hits: 1,
        cost: 60_000,
        age: expect.any(Number),
        freshFor: 3_600_000 - (rows[0]?.age ?? 0),
        tags: ['kettles'],
        vary: ['x-size'],
        isPermanent: false,
        isScoped: false,
        hasCustomKey: false,
      },
      expect.objectContaining({ url: '/fixed', freshFor: null, isPermanent: true }),
    ]);
  });

  it('lists a stale entry for as long as it is of use', async () => {
    const { site, admin } = await inspected({ route: { ttl: '1m', staleIfError: '1m' } });
    await site.get();
    site.clock.advance('90s');
    expect((await admin.entries()).rows).toMatchObject([{ age: 90_000, freshFor: -30_000 }]);
    site.clock.advance('30s');
    expect(await admin.entries()).toEqual({ total: 0, page: 1, pages: 1, rows: [] });
  });

  it('searches URLs, hosts and tags as plain text in any case', async () => {
    const { site, admin } = await inspected({
      reply: ({ url }) => ({ headers: { 'cache-tag': `T:${url.length}` } }),
    });
    await site.get('/Kettles?q=(red)', { host: 'shop.test' });
    await site.get('/pots', { host: 'outlet.test' });
    const found = async (search: string) => urlsOf(await admin.entries({ search, sort: 'url' }));
    expect(await found(' kETTLE ')).toEqual(['/Kettles?q=(red)']);
    expect(await found('=(r')).toEqual(['/Kettles?q=(red)']);
    expect(await found('outlet')).toEqual(['/pots']);
    expect(await found('t:5')).toEqual(['/pots']);
    expect(await found('.test')).toHaveLength(2);
    expect(await found('.*')).toEqual([]);
    expect(await found('get')).toEqual([]);
  });

  it('pages through every order as a plain sort would', async () => {
    const ids = Array.from({ length: 60 }, (_, i) => (i * 37) % 60);
    const { site, admin } = await inspected({ route: {} });
    site.replyWith(({ url }) => {
      const id = Number(url.slice(1));
      site.clock.advance(10_000 * (1 + (id % 7)));
      return {
        ...cacheControl(`max-age=${10_000 + ((id * 13) % 60) * 500}`),
        body: 'x'.repeat((id % 11) * 50),
      };
    });
    for (const id of [...ids, ...ids.filter((id) => id % 3 === 0), 9, 9, 30]) await site.get(`/${id}`);

    const RANKS: Record<Order, (row: EntryRow) => number | string> = {
      hits: (row) => -row.hits,
      size: (row) => -row.bytes,
      cost: (row) => -row.cost,
      newest: (row) => row.age,
      expiry: (row) => row.freshFor ?? Infinity,
      url: (row) => row.url,
    };
    for (const [sort, rankOf] of Object.entries(RANKS)) {
      const pages = await Promise.all(['1', '2', '3'].map((page) => admin.entries({ sort, page })));
      const rows = pages.flatMap((page) => page.rows);
      const ranks = rows.map(rankOf);
      expect(pages.map(({ total, page, rows }) => [total, page, rows.length])).toEqual([
        [60, 1, 25],
        [60, 2, 25],
        [60, 3, 10],
      ]);
      expect(urlsOf({ rows }).sort()).toEqual(ids.map((id) => `/${id}`).sort());
      expect(new Set(ranks).size).toBeGreaterThan(3);
      expect(ranks, sort).toEqual(ranks.toSorted((a, b) => (a < b ? -1 : Number(a > b))));
      expect(await admin.entries({ sort, page: '999999999' })).toEqual(pages[2]);
    }
    expect(await admin.entries({ search: '/1' })).toMatchObject({ total: 11, pages: 1 });
  });

  it('counts as no use of an entry', async () => {
    const { site, admin } = await inspected();
    await site.get();
    const before = site.cache.stats();
    await admin.entries();
    expect((await admin.entries()).rows).toMatchObject([{ hits: 0 }]);
    expect(site.cache.stats()).toEqual(before);
  });
});

describe('purging', () => {
  it.for([
    ['by=url&value=/a/1', ['/a/2', '/ab']],
    ['by=prefix&value=/a', ['/ab']],
    ['by=tag&value=tag:/ab', ['/a/1', '/a/2']],
  ] as const)('takes %s', async ([query, left]) => {
    const { site, admin } = await inspected({ route: { ttl: '1m', tags: ({ url }) => [`tag:${url}`] } });
    for (const url of ['/a/1', '/a/2', '/ab']) await site.get(url);
    expect(JSON.parse((await admin.purge(query)).body)).toEqual({ purged: 3 - left.length });
    expect(urlsOf(await admin.entries({ sort: 'url' }))).toEqual(left);
  });

  it('keeps a stale copy if it is soft', async () => {
    const { site, admin } = await inspected({ route: { ttl: '1m', staleIfError: '1h' } });
    await site.get();
    await admin.purge('by=url&value=/&soft=true');
    site.replyWith({ status: 503 });
    expect((await site.get()).outcome).toBe('stale-if-error');
  });
});

describe('the URLs that were not cached', () => {
  it('groups them by reason, the most common first, with the option to change', async () => {
    const { site, admin } = await inspected({ routes: { '/plain': [cached()] } });
    await site.get('/stored');
    await site.get('/plain');
    for (const url of ['/a', '/b', '/a']) await site.get(url, { authorization: 'alice' });
    expect(await admin.uncached()).toMatchObject([
      {
        reason: 'credentials',
        count: 3,
        change: expect.stringContaining('`scope`'),
        rows: [
          { method: 'GET', url: '/a', status: 200, credential: 'authorization', count: 2 },
          { url: '/b', count: 1 },
        ],
      },
      { reason: 'no-lifetime', why: ADVICE['no-lifetime'][0], change: expect.stringContaining('`ttl`') },
    ]);
    expect(await admin.uncached('PLAIN')).toMatchObject([{ rows: [{ url: '/plain' }] }]);
  });

  it('names the cookies that are to blame, and gives no value', async () => {
    const { site, admin } = await inspected({ route: { ttl: '1m', ignoreCookies: ['_ga*'] } });
    await site.get('/sent', { cookie: '_ga_1=x; _gid=hush; hush; hush==; theme=hush' });
    site.replyWith({ headers: { 'set-cookie': ['_ga=hush', 'banner=hush; Path=/'] } });
    await site.get('/set');
    const groups = await admin.uncached();
    expect(groups.map(({ rows }) => rows[0]?.cookies)).toEqual([['_gid', 'theme'], ['banner']]);
    expect(JSON.stringify(groups)).not.toContain('hush');
  });

  it('keeps 50 for each reason and shows 5, so that a flood hides no other reason', async () => {
    const { site, admin } = await inspected({ route: {} });
    await site.send('/write', { method: 'PUT' });
    for (let i = 1; i <= 60; i++) await site.get(`/${i}/`);
    const [flood, other] = await admin.uncached();
    expect(flood?.count).toBe(60);
    expect(flood && urlsOf(flood)).toEqual(['/60/', '/59/', '/58/', '/57/', '/56/']);
    expect(other?.rows).toMatchObject([{ method: 'PUT', url: '/write' }]);
    expect(await admin.uncached('/11/')).toHaveLength(1);
    expect(await admin.uncached('/10/')).toEqual([]);
  });

  it('cuts a long URL between words', async () => {
    const { site, admin } = await inspected({ route: {} });
    await site.get('/kettle'.repeat(1000));
    expect((await admin.uncached())[0]?.rows).toMatchObject([{ url: `${'/kettle'.repeat(73)}/…` }]);
  });
});

describe('the summary', () => {
  it('agrees with stats(), up to its last sample', async () => {
    const { site, admin } = await inspected();
    for (const url of ['/a', '/a', '/b']) await site.get(url);
    const { entries, bytes, maxBytes, timeSaved } = site.cache.stats();
    const summary = await admin.summary();
    expect(summary).toMatchObject({ entries, bytes, maxBytes, timeSaved, requests: { hit: 1, miss: 2 } });
    expect(summary.history.at(-1)?.slice(1)).toEqual([3, 1, bytes]);
    expect(summary).not.toHaveProperty('remote');
  });

  it('keeps a sample for each second of the last five minutes', () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const { telemetry, entries } = internalsOf(createCache());
    const history = new History(telemetry, entries);
    vi.advanceTimersByTime(600_000);
    const times = history.samples.map(([time]) => time);
    expect([times.length, times[0], times.at(-1)]).toEqual([301, 301_000, 600_000]);
  });
});
