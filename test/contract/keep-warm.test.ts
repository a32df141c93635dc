import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { keepWarm } from '../../src/warm/index.js';
import { cached, contract, gate, middleware } from '../support/index.js';

const PATIENT = { interval: 5, timeout: 10_000 };
const until = (read) => expect.poll(read, PATIENT);

contract('keepWarm', (serve) => {
  /** `asked` has each request of the warmer that has reached the handler. */
  async function warmed(options = {}, siteOptions = {}, reply = (_exchange): object => ({})) {
    const site = await serve(siteOptions);
    const asked: { url: string; headers: object }[] = [];
    site.replyWith((exchange) => {
      const { url, req } = exchange;
      if (/stillwarm-warm/.test(`${req.headers['user-agent']}`))
        asked.push({ url, headers: { ...req.headers } });
      return reply(exchange);
    });
    const warmer = keepWarm(site.cache, site.listener, { origin: site.origin, urls: ['/'], ...options });
    onTestFinished(warmer.close);
    const entries = () => site.cache.stats().entries;
    return { site, warmer, asked, entries, urls: () => asked.map(({ url }) => url) };
  }

  it('stores each listed page, says why not, and counts no request', async () => {
    const onProgress = vi.fn();
    const replies = {
      '/mine': { headers: { 'cache-control': 'private' } },
      '/old': { status: 302, headers: { location: '/new' } },
    };
    const { site, warmer, urls } = await warmed(
      { urls: ['/', '/é?a=1', '/mine', '/old', '/'], onProgress },
      {},
      ({ url }) => replies[url],
    );
    expect(await warmer.ready()).toEqual({
      stored: 2,
      notStored: [
        { url: '/mine', reason: 'private', status: 200 },
        { url: '/old', reason: 'status', status: 302 },
      ],
    });
    expect(urls()).not.toContain('/new');
    expect(onProgress.mock.calls.map(([{ tried, total }]) => `${tried}/${total}`)).toEqual([
      '1/4',
      '2/4',
      '3/4',
      '4/4',
    ]);
    expect(site.cache.stats()).toMatchObject({ hits: 0, misses: 0, bypassed: 0 });
    expect((await site.get('/%C3%A9?a=1')).outcome).toBe('hit');
    expect(site.cacheErrors.find((error) => `${error}`.includes('mine'))).toMatchObject({
      code: 'ERR_STILLWARM_WARM',
      message: expect.stringMatching(/\/mine.*private/),
    });
  });

  it('renews a page before it expires, while visitors get the old copy', async () => {
    const { site, warmer } = await warmed();
    await warmer.ready();
    const held = site.hold();
    site.clock.advance('55s');
    await until(() => site.calls).toBe(2);
    expect(await site.get()).toMatchObject({ outcome: 'hit', body: 'call 1' });
    held.open();
    await until(async () => (await site.get()).body).toBe('call 2');
    site.clock.advance('10s');
    expect((await site.get()).outcome).toBe('hit');
  });

  it.each([
    [
      'a burst of purges',
      (site) => Promise.all(Array.from({ length: 100 }, () => site.cache.purge({ url: '/' }))),
    ],
    ['a soft purge', (site) => site.cache.purge({ all: true }, { soft: true })],
    ['a write', (site) => site.send('/', { method: 'POST' })],
  ])('fetches once after %s', async (_name, purge) => {
    const { site, warmer, asked } = await warmed({}, { route: { ttl: '1m', staleIfError: '1h' } });
    await warmer.ready();
    await purge(site);
    await until(() => asked.length).toBe(2);
    await until(async () => (await site.get()).outcome).toBe('hit');
    expect(asked).toHaveLength(2);
  });

  it('fetches again if a purge overtakes its request', async () => {
    const held = gate();
    const { site, asked, entries } = await warmed({}, {}, () => held.opened.then(() => ({})));
    await until(() => asked.length).toBe(1);
    await site.cache.purge({ url: '/' });
    held.open();
    await until(entries).toBe(1);
    expect((await site.get()).body).toBe('call 2');
  });

  it('asks for the list again after a purge of everything', async () => {
    const lists = [['/a', 'http://other.example/'], ['/b']];
    const { site, warmer, urls } = await warmed({ urls: async () => lists.shift() });
    expect(await warmer.ready()).toEqual({
      stored: 1,
      notStored: [{ url: 'http://other.example/', reason: 'bad-url' }],
    });
    await site.cache.purge({ all: true });
    await until(urls).toContain('/b');
  });

  it('tries a failing page ever more rarely, and leaves its stale copy', async () => {
    let status = 200;
    const { site, warmer, asked } = await warmed({}, { route: { ttl: '1m', staleIfError: '1d' } }, () => ({
      status,
    }));
    await warmer.ready();
    status = 500;
    for (let failures = 1; failures <= 8; failures++) {
      site.clock.advance('2m');
      await until(() => site.cacheErrors.length).toBe(failures);
    }
    // The next wait is over two minutes, so a purged page overtakes it.
    site.clock.advance('100s');
    const other = keepWarm(site.cache, site.listener, { origin: site.origin, urls: ['/other'] });
    await other.ready();
    await other.close();
    expect(asked.filter(({ url }) => url === '/')).toHaveLength(9);
    expect((await site.get()).outcome).toBe('stale-if-error');
  });

  it('gives up on a handler that never answers, with at most `concurrency` at once', async () => {
    const { warmer, asked } = await warmed(
      { urls: ['/1', '/2', '/3'], onProgress: ({ tried }) => tried === 1 && seen.push(asked.length) },
      { cache: { waitTimeout: '200ms' } },
      () => new Promise(() => {}),
    );
    const seen: number[] = [];
    expect((await warmer.ready()).notStored.map(({ reason }) => reason)).toEqual([
      'timeout',
      'timeout',
      'timeout',
    ]);
    expect(seen[0]).toBeLessThanOrEqual(2);
  });

  it('reports the pages that the budget has no room for', async () => {
    const urls = Array.from({ length: 20 }, (_, page) => `/${page}`);
    const cache = { maxBytes: '200kb', maxEntryBytes: '30kb' };
    const { warmer, entries } = await warmed({ urls }, { cache }, () => ({ body: 'x'.repeat(20_000) }));
    const { stored, notStored } = await warmer.ready();
    expect([stored, notStored.length]).toEqual([entries(), 20 - stored]);
    expect(notStored[0].reason).toMatch(/evicted|no-room/);
  });

  it('warms popular pages in their variants, without what names a visitor', async () => {
    const variant = (context) => (context.req ?? context).headers['x-device'];
    const route = { ttl: '1m', vary: 'accept-language', variant, ignoreCookies: '_ga' };
    const { site, asked, entries } = await warmed({ urls: undefined, popular: 2 }, { route });
    const french = { 'accept-language': 'fr', 'x-device': 'phone', cookie: '_ga=1', 'x-request-id': '7' };
    for (const url of ['/rare', '/top', '/top', '/top', '/second', '/second']) await site.get(url, french);
    await site.cache.purge({ all: true });
    await until(entries).toBe(2);
    expect(asked.map(({ url }) => url)).toEqual(['/top', '/second']);
    expect(Object.keys(asked[0].headers).sort()).toEqual([
      'accept-language',
      'host',
      'user-agent',
      'x-device',
    ]);
    expect((await site.get('/top', french)).outcome).toBe('hit');
  });

  it('warms nothing that is scoped, posted or asked for with a secret', async () => {
    const scope = (context) => (context.req ?? context).headers['x-tenant'];
    const route = { ttl: '1m', scope, methods: ['GET', 'POST'], key: () => 'k' };
    const { site, urls } = await warmed({ urls: undefined, popular: 9 }, { route });
    await site.get('/scoped', { 'x-tenant': 'a' });
    await site.send('/posted', { method: 'POST' });
    await site.get('/token', { 'x-shop-token': 'a' });
    await site.get('/query?access_token=a');
    await site.get('/plain');
    await site.cache.purge({ all: true });
    await until(urls).toEqual(['/plain']);
  });

  it('forgets a popular page that nobody asks for any more', async () => {
    const { site, urls } = await warmed({ urls: undefined, popular: 9 }, { route: { permanent: true } });
    await site.get('/old');
    site.clock.advance('1d');
    await site.cache.purge({ all: true });
    await site.get('/new');
    await site.cache.purge({ all: true });
    await until(urls).toEqual(['/new']);
  });

  it("is a stranger to middleware, and runs in no visitor's async context", async () => {
    const user = new AsyncLocalStorage();
    const seen: unknown[][] = [];
    const logger = middleware(({ req }) => void seen.push([req.socket.remoteAddress, user.getStore()]));
    const { site, warmer } = await warmed({}, { layers: [logger, cached({ ttl: '1m' })] });
    await warmer.ready();
    await user.run('ann', () => site.cache.purge({ all: true }));
    await until(() => seen.length).toBe(2);
    expect(seen[1]).toEqual(['192.0.2.1', undefined]);
  });

  it('takes no context from a request that starts it, and poses as loopback only when told to', async () => {
    const user = new AsyncLocalStorage();
    const seen: unknown[][] = [];
    const note = ({ req }) =>
      void seen.push([req.socket.remoteAddress, req.headers['x-forwarded-for'], user.getStore()]);
    const site = await serve({ layers: [middleware(note), cached({ ttl: '1m' })] });
    for (const proxyAddress of [undefined, '127.0.0.1']) {
      const urls = () => [`/${user.getStore()}`];
      const options = { origin: site.origin, urls, headers: { 'x-forwarded-proto': 'https' }, proxyAddress };
      const warmer = user.run('ann', () => keepWarm(site.cache, site.listener, options));
      await warmer.ready();
      await warmer.close();
    }
    expect(seen).toEqual([
      ['192.0.2.1', undefined, undefined],
      ['127.0.0.1', '192.0.2.1', undefined],
    ]);
    expect((await site.get('/undefined', { 'x-forwarded-proto': 'https' })).outcome).toBe('hit');
  });

  it('treats a client that claims to be it as any other', async () => {
    const { site, warmer } = await warmed();
    await warmer.ready();
    await site.get('/', { 'user-agent': 'stillwarm-warm' });
    expect(site.cache.stats().hits).toBe(1);
  });

  it.each([
    [{ 'x-forwarded-proto': 'https' }, /x-forwarded-proto is "https"/],
    [{ host: 'www.shop.example' }, /www\.shop\.example/],
    [{ 'accept-language': 'fr' }, /accept-language/],
  ])('warns when visitors send %j', async (headers, difference) => {
    const { site, warmer } = await warmed({}, { route: { ttl: '1m', vary: 'accept-language' } });
    await warmer.ready();
    await site.get('/', headers);
    expect(process.emitWarning).toHaveBeenCalledWith(
      expect.stringMatching(difference),
      expect.objectContaining({ code: 'STILLWARM_WARM_KEY' }),
    );
  });

  it('takes one URL for a list', async () => {
    const { warmer, urls } = await warmed({ urls: '/news' });
    await warmer.ready();
    expect(urls()).toEqual(['/news']);
  });

  it('is closed with its cache, in the middle of a request', async () => {
    const { site, warmer, asked } = await warmed(
      { urls: ['/1', '/2'], concurrency: 1 },
      {},
      () => new Promise(() => {}),
    );
    await until(() => asked.length).toBe(1);
    await site.cache.close();
    expect((await warmer.ready()).notStored.map(({ reason }) => reason)).toEqual(['closed', 'closed']);
  });
});

describe('keepWarm at set-up', () => {
  const origin = 'http://shop.example';

  it.each([
    [{ urls: ['/'] }, /`origin`/],
    [{ origin: 'shop.example', urls: ['/'] }, /`origin`/],
    [{ origin: `${origin}/shop`, urls: ['/'] }, /no path/],
    [{ origin }, /`urls`, `popular` or both/],
    ...['/,/news', '/ /news', 7].map((urls) => [{ origin, urls }, /a list/]),
    ...['news', '//other.example/', '/\\other.example', 'https://shop.example/', 7].map((url) => [
      { origin, urls: [url] },
      /URLs of http:\/\/shop.example/,
    ]),
    [{ origin, popular: -1 }, /`popular`/],
    [{ origin, popular: 1, concurrency: 0 }, /`concurrency`/],
    [{ origin, popular: 1, headers: { Cookie: 'a=1' } }, /no credentials/],
    [{ origin, popular: 1, headers: { 'x-a': 'a\r\nb: c' } }, /one line/],
    [{ origin, popular: 1, populer: 1 }, /Unknown/],
  ])('refuses %j', (options, cause) => {
    expect(() => keepWarm(createCache(), () => {}, options as never)).toThrow(cause);
  });

  it('says how to get a listener from a Koa app', () => {
    expect(() => keepWarm(createCache(), {} as never, { origin, popular: 1 })).toThrow(/callback\(\)/);
  });
});
