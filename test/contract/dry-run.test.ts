import { brotliCompressSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { routeReport } from '../../src/inspect/index.js';
import {
  answersOf,
  cacheControl,
  cached,
  contract,
  guard,
  nextTurn,
  type RouteOptions,
  type Site,
  type SiteOptions,
  streamOf,
  throws,
} from '../support/index.js';

const rowOf = (site: Site) => routeReport(site.cache)[0];
const findingsOf = (site: Site) => rowOf(site)?.findings.map(({ kind, by, count }) => ({ kind, by, count }));

async function sendEach(site: Site, name: string, values: (string | undefined)[]) {
  for (const [i, value] of values.entries())
    await site.get('/', { 'x-serial': `${i}`, ...(value === undefined ? {} : { [name]: value }) });
}

contract('a dry run', (serve) => {
  const dry = (route: RouteOptions = {}, options: SiteOptions = {}) =>
    serve({ route: { ttl: '1m', dryRun: true, ...route }, reply: { body: 'page' }, ...options });

  it('lets the handler answer every request, conditions and all, and counts what would have hit', async () => {
    const site = await dry();
    await site.get();
    site.replyWith(({ headers }) => ({ body: `${headers['if-none-match']}` }));
    const answer = await site.get('/', { 'if-none-match': '"mine"' });
    expect(answer.body).toBe('"mine"');
    expect(answer.headers['cache-status']).toBe('stillwarm; fwd=bypass; detail=dry-run');
    expect(rowOf(site)).toMatchObject({ dryRun: true, requests: 2, hits: 1 });
    expect(site.cache.stats()).toMatchObject({ hits: 0, bypassed: 2, entries: 0 });
  });

  it("takes the route's option before the cache's, and never serves one's entry to the other", async () => {
    const site = await serve({
      cache: { dryRun: true },
      route: { ttl: '1m' },
      routes: { '/real': [cached({ ttl: '1m', dryRun: false })] },
    });
    const outcomes = [];
    for (const url of ['/dry', '/dry', '/real', '/real']) outcomes.push((await site.get(url)).outcome);
    expect(outcomes).toEqual(['dry-run', 'dry-run', 'stored', 'hit']);
    expect(routeReport(site.cache)).toMatchObject([
      { dryRun: true, requests: 2, hits: 1 },
      { route: '/real', dryRun: false, requests: 2, hits: 1 },
    ]);
  });

  it('holds no request back, and counts those that would have waited', async () => {
    const site = await dry();
    const handlers = site.hold(3);
    const requests = [await site.start(), await site.start(), await site.start()];
    expect(site.calls).toBe(3);
    handlers.open();
    await answersOf(requests);
    expect(rowOf(site)).toMatchObject({ requests: 3, hits: 2, findings: [] });
  });

  it('sums the time and the bytes that the real cache would have', async () => {
    const sites = [await dry(), await dry({ dryRun: false })];
    for (const site of sites) {
      site.replyWith(() => {
        site.clock.advance(50);
        return { body: 'x'.repeat(100_000) };
      });
      for (let i = 0; i < 3; i++) await site.get('/', { 'accept-encoding': 'identity' });
    }
    const [would, did] = sites.map(rowOf);
    expect(would?.timeSaved).toBeCloseTo(did?.timeSaved ?? 0, -2);
    expect(would?.timeSaved).toBeGreaterThanOrEqual(100);
    expect(would?.bytes).toBeCloseTo(did?.bytes ?? 0, -3);
    expect(sites[0]?.cache.stats().bytes).toBeLessThan(5000);
  });

  it.each<[string, (site: Site) => unknown]>([
    ['expiry', (site) => site.clock.advance('2m')],
    ['a write', (site) => site.send('/', { method: 'PUT' })],
    ['a purge by tag', (site) => site.cache.purge({ tag: 'page' })],
    ['a purge of all', (site) => site.cache.purge({ all: true })],
  ])('counts a miss after %s, and no finding', async (_name, outdate) => {
    const site = await dry({ tags: ['page'] });
    await site.get();
    await outdate(site);
    site.replyWith({ body: 'new' });
    await site.get();
    expect(rowOf(site)).toMatchObject({ hits: 0, findings: [] });
    await site.get();
    expect(rowOf(site)).toMatchObject({ hits: 1, findings: [] });
  });

  it('does not blame a hit for what was purged while its handler ran', async () => {
    const site = await dry();
    await site.get();
    site.replyWith({ body: 'new' });
    const handler = site.hold();
    const request = await site.start();
    await site.cache.purge({ url: '/' });
    handler.open();
    await request.answer;
    expect(rowOf(site)).toMatchObject({ hits: 1, findings: [] });
  });

  it.each([
    ['no-store', cacheControl('no-store')],
    ['a cookie', { headers: { 'set-cookie': 'a=1' } }],
    ['a 404', { status: 404 }],
    ['a large body', { body: 'x'.repeat(2000) }],
    ['a large stream', () => ({ body: streamOf('x'.repeat(600), 'x'.repeat(600)) })],
  ])('would not have stored %s', async (_name, reply) => {
    const site = await dry({}, { cache: { maxEntryBytes: 1000 }, reply });
    await site.get();
    await site.get();
    expect(rowOf(site)).toMatchObject({ requests: 2, hits: 0, bytes: 0 });
  });

  it('counts the stale copy that would have covered a failure', async () => {
    const site = await dry({ staleIfError: '1h' });
    await site.get();
    site.clock.advance('2m');
    site.replyWith({ status: 503 });
    expect((await site.get()).status).toBe(503);
    expect(rowOf(site)).toMatchObject({ hits: 1, findings: [] });
  });

  it("follows the response's Vary", async () => {
    const site = await dry();
    site.replyWith(({ headers }) => ({ headers: { vary: 'X-Shop' }, body: `${headers['x-shop']}` }));
    await sendEach(site, 'x-shop', ['a', 'b', 'a', 'b', 'c']);
    expect(rowOf(site)).toMatchObject({ hits: 2, findings: [] });
  });

  it('evicts as the real cache does, and stays within the budget', async () => {
    const options = { cache: { maxBytes: '100kb' }, reply: { body: 'x'.repeat(10_000) } };
    const sites = [await dry({}, options), await dry({ dryRun: false }, options)];
    for (const site of sites) {
      for (let i = 0; i < 60; i++) await site.get(`/?${(i * i) % 23}`, { 'accept-encoding': 'identity' });
      expect(site.cache.stats().bytes).toBeLessThanOrEqual(102_400);
    }
    const [would, did] = sites.map(rowOf);
    expect(sites[1]?.cache.stats().evictions).toBeGreaterThan(0);
    expect(would?.hits).toBe(did?.hits);
  });

  it('leaves half of the budget to real routes, however much came first', async () => {
    const layers = [cached({ ttl: '1m', dryRun: true })];
    const routes = { '/real': [cached({ ttl: '1m' })] };
    const site = await serve({ cache: { maxBytes: '64kb' }, layers, routes });
    for (const path of ['/dry', '/real']) for (let i = 0; i < 70; i++) await site.get(`${path}?${i}`);
    expect(routeReport(site.cache).find(({ route }) => route === '/real')?.bytes).toBeGreaterThan(28_000);
    expect(site.cache.stats().bytes).toBeLessThanOrEqual(65_536);
  });

  it('finds a cause after a flood of made-up headers', async () => {
    const site = await dry({}, { reply: ({ headers }) => ({ body: `${headers.accept}` }) });
    await site.get('/', { accept: 'a' });
    const flood = Object.fromEntries(Array.from({ length: 60 }, (_, i) => [`x-${i}`, '1']));
    for (let i = 0; i < 3; i++) await site.get('/', flood);
    await sendEach(site, 'accept', [...'babababa']);
    expect(findingsOf(site)?.[0]).toMatchObject({ kind: 'varies', by: 'accept' });
  });

  it('names a header once repeats bear it out, and then counts the earlier differences too', async () => {
    const site = await dry({}, { reply: ({ headers }) => ({ body: `${headers['x-flag']}` }) });
    await sendEach(site, 'x-flag', ['on', undefined, undefined]);
    expect(findingsOf(site)).toEqual([{ kind: 'changes', count: 2 }]);
    await sendEach(site, 'x-flag', ['on', undefined, 'on', undefined]);
    expect(findingsOf(site)).toEqual([{ kind: 'varies', by: 'x-flag', count: 4 }]);
    expect(rowOf(site)?.findings[0]?.advice).toContain("`vary: ['x-flag']`");
  });

  it('names a cookie that the route ignores', async () => {
    const site = await dry({ ignoreCookies: true });
    site.replyWith(({ headers }) => ({ body: `${/theme=\w+/.exec(headers.cookie ?? '')}` }));
    const [dark, light] = ['_ga=1; theme=dark', '_ga=2; theme=light'];
    await sendEach(site, 'cookie', [dark, light, dark, light, dark, light, dark, light]);
    expect(findingsOf(site)).toEqual([{ kind: 'varies', by: 'cookie:theme', count: 4 }]);
  });

  it('finds a guard inside the cache', async () => {
    const site = await dry({}, { layers: [cached({ ttl: '1m', dryRun: true }), guard] });
    await sendEach(site, 'x-pass', ['1', undefined, '1', undefined, '1', undefined]);
    expect(findingsOf(site)).toEqual([{ kind: 'varies', by: 'x-pass', count: 3 }]);
    expect(rowOf(site)?.findings[0]?.advice).toContain('guard');
  });

  it('compares Location', async () => {
    const site = await dry();
    site.replyWith(({ headers }) => ({
      status: 301,
      headers: { location: `/${headers.accept}` },
      body: 'x',
    }));
    await sendEach(site, 'accept', ['a', 'b', 'a', 'b', 'a']);
    expect(findingsOf(site)).toEqual([{ kind: 'varies', by: 'accept', count: 2 }]);
  });

  it('names no header for a page that changes by itself', async () => {
    const site = await dry({}, { reply: {} });
    await sendEach(site, 'accept-language', ['en', 'de', 'en', 'de', 'en', 'de', 'en']);
    expect(findingsOf(site)).toEqual([{ kind: 'changes', count: 6 }]);
  });

  it('takes neither codings nor chunks for a difference', async () => {
    const site = await dry();
    const page = 'a page '.repeat(500);
    const coded = (coding: string, body: Buffer) => ({ headers: { 'content-encoding': coding }, body });
    for (const reply of [
      coded('gzip', gzipSync(page)),
      { body: page },
      coded('br', brotliCompressSync(page)),
      { body: streamOf(page.slice(0, 9), page.slice(9)) },
      coded('gzip', gzipSync(`${page}!`)),
    ]) {
      site.replyWith(reply);
      await site.get('/', { 'accept-encoding': 'gzip, br' });
    }
    await nextTurn();
    expect(rowOf(site)?.hits).toBe(4);
    expect(findingsOf(site)).toEqual([{ kind: 'changes', count: 1 }]);
  });

  const users = ['a', 'b', 'c', 'd'].map((name) => `Bearer ${name}`);

  it('says when several senders got one response, and takes it back when one does not', async () => {
    const site = await dry();
    await sendEach(site, 'authorization', ['Bearer a', 'Bearer a', 'Bearer a']);
    expect(findingsOf(site)).toEqual([]);
    await sendEach(site, 'authorization', users);
    expect(findingsOf(site)).toEqual([{ kind: 'shareable', count: 7 }]);
    site.replyWith({ status: 401 });
    await site.get();
    expect(findingsOf(site)).toEqual([{ kind: 'personal', count: 7 }]);
  });

  it.each([
    ['a redirect', { status: 302, headers: { location: '/login', vary: 'Accept' } }],
    ['a 404', { status: 404, headers: { vary: 'Accept' } }],
    ['a throw', throws(500)],
  ])('does not call a page shareable once a stranger has got %s', async (_name, reply) => {
    const site = await dry();
    await sendEach(site, 'authorization', users);
    expect(findingsOf(site)).toEqual([{ kind: 'shareable', count: 4 }]);
    site.replyWith(reply);
    await site.get();
    expect(routeReport(site.cache).flatMap(({ findings }) => findings.map(({ kind }) => kind))).not.toContain(
      'shareable',
    );
  });

  it('takes one person for one sender, whose session is renewed and whose other cookies change', async () => {
    const site = await dry();
    site.replyWith(() => ({ headers: { 'set-cookie': `session=${site.calls}; Path=/` }, body: 'Ann' }));
    await sendEach(
      site,
      'cookie',
      [0, 1, 2, 3, 4].map((n) => `session=${n}; route=${n}`),
    );
    expect(findingsOf(site)).toEqual([]);
  });

  it('does not let a crowd outvote one personal response', async () => {
    const site = await dry(
      {},
      { reply: ({ headers }) => ({ body: `${headers.cookie?.includes('session')}` }) },
    );
    await sendEach(
      site,
      'cookie',
      Array.from({ length: 25 }, (_, n) => `_ga=${n}`),
    );
    expect(findingsOf(site)).toEqual([{ kind: 'shareable', count: 25 }]);
    await site.get('/', { cookie: 'session=ann' });
    expect(findingsOf(site)).toEqual([]);
  });

  it('takes a token in a header for a personal response', async () => {
    const site = await dry();
    site.replyWith(({ headers }) => ({
      headers: { 'x-csrf-token': `${headers.authorization}` },
      body: 'page',
    }));
    await sendEach(site, 'authorization', users);
    expect(findingsOf(site)).toEqual([{ kind: 'personal', count: 4 }]);
  });

  it('takes a 304 for the page that the cache would have asked for', async () => {
    const site = await dry({}, { reply: { status: 304, headers: { etag: '"1"' } } });
    await sendEach(site, 'if-none-match', ['"1"', '"1"']);
    site.replyWith({ body: 'page' });
    await sendEach(site, 'accept', ['a', 'a']);
    expect(rowOf(site)).toMatchObject({ requests: 4, hits: 3, findings: [] });
  });

  it('counts the stale copy that would have stood in for a slow handler', async () => {
    const site = await dry({ staleIfError: '1h', staleIfSlow: '1s' });
    await site.get();
    site.clock.advance('2m');
    site.replyWith(() => {
      site.clock.advance('2s');
      return {};
    });
    await site.get();
    expect(rowOf(site)).toMatchObject({ hits: 1, timeSaved: 0, findings: [] });
  });

  it('says when senders got different responses', async () => {
    const site = await dry({}, { reply: ({ headers }) => ({ body: `${headers.authorization}` }) });
    await sendEach(site, 'authorization', users);
    expect(findingsOf(site)).toEqual([{ kind: 'personal', count: 4 }]);
  });

  it.each([
    ['a private page', { ...cacheControl('private'), body: 'page' }],
    ['a refusal', { status: 403, body: 'no' }],
  ])('does not call %s shareable', async (_name, reply) => {
    const site = await dry({}, { reply });
    await sendEach(site, 'authorization', users);
    expect(findingsOf(site)).toEqual([]);
  });
});
