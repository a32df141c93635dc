import { expect, it, onTestFinished, vi } from 'vitest';
import { keepWarm } from '../../src/warm/index.js';
import { contract, gate } from '../support/index.js';

const until = (read) => expect.poll(read, { interval: 5, timeout: 10_000 });
const paths = (prefix, length) => Array.from({ length }, (_, page) => `/${prefix}${page}`);

contract('the bounds of keepWarm', (serve) => {
  /** `asked` has the URL of each request of a warmer that has reached the handler. */
  async function watched(siteOptions = {}, reply = (_url): object => ({})) {
    const site = await serve(siteOptions);
    const asked: string[] = [];
    site.replyWith(({ url, req }) => {
      if (/stillwarm-warm/.test(`${req.headers['user-agent']}`)) asked.push(url);
      return reply(url);
    });
    const warm = (options) => {
      const warmer = keepWarm(site.cache, site.listener, { origin: site.origin, ...options });
      onTestFinished(warmer.close);
      return warmer;
    };
    return { site, asked, warm };
  }

  it("leaves visitors' pages in the cache when the list is larger than the budget", async () => {
    const cache = { maxBytes: '1mb', maxEntryBytes: '30kb' };
    const { site, asked, warm } = await watched({ cache }, () => ({ body: 'x'.repeat(20_000) }));
    await site.get('/hot');
    const { stored, notStored } = await warm({ urls: paths('p', 200) }).ready();
    expect((await site.get('/hot')).outcome).toBe('hit');
    expect(stored).toBeGreaterThan(30);
    expect(asked).toHaveLength(stored);
    expect(new Set(notStored.map(({ reason }) => reason))).toEqual(new Set(['no-room']));
  });

  it('warms a short list in a cache that is full', async () => {
    const cache = { maxBytes: '300kb', maxEntryBytes: '30kb' };
    const { site, warm } = await watched({ cache }, () => ({ body: 'x'.repeat(20_000) }));
    for (const url of paths('visited', 20)) await site.get(url);
    expect(await warm({ urls: paths('p', 3) }).ready()).toEqual({ stored: 3, notStored: [] });
  });

  it('backs off from a page whose every fetch is purged, says so, and still remembers it', async () => {
    let isPurging = false;
    const { site, asked, warm } = await watched({}, async (url) => {
      if (isPurging) await site.cache.purge({ url });
      return {};
    });
    warm({ popular: 1 });
    await site.get();
    isPurging = true;
    await site.cache.purge({ all: true });
    await until(() => site.cacheErrors[0]?.message).toMatch(/is not warm \(purged/);
    const fetchesLater = () => {
      site.clock.advance('30s');
      return asked.length;
    };
    await expect.poll(fetchesLater, { interval: 100, timeout: 10_000 }).toBeGreaterThan(10);
    isPurging = false;
    await expect
      .poll(() => fetchesLater() && site.cache.stats().entries, { interval: 100, timeout: 10_000 })
      .toBe(1);
  });

  it('says that a tiny lifetime cannot be kept warm', async () => {
    const { warm } = await watched({ route: { ttl: '50ms' } });
    const { notStored } = await warm({ urls: ['/'] }).ready();
    expect(notStored).toEqual([{ url: '/', reason: 'no-lifetime', status: 200 }]);
  });

  it('does not call a page purged that has expired by the end of its request', async () => {
    const { site, warm } = await watched({ route: { ttl: '1s' } });
    site.replyWith(({ req }) => {
      req.socket.once('close', () => site.clock.advance('2s'));
      return {};
    });
    expect((await warm({ urls: ['/'] }).ready()).notStored[0].reason).toBe('no-lifetime');
  });

  it('keeps a place free of pages that hang', async () => {
    const { site, asked, warm } = await watched({ cache: { waitTimeout: '500ms' } }, (url) =>
      url === '/ok' ? {} : new Promise(() => {}),
    );
    await warm({ urls: ['/hang0', '/hang1', '/ok'] }).ready();
    site.clock.advance('2s');
    await until(() => asked.length).toBeGreaterThanOrEqual(5);
    // The second retry has begun only once the first has timed out.
    expect(site.cacheErrors.filter(({ message }) => /hang/.test(message)).length).toBeGreaterThanOrEqual(3);
  });

  it('is content with a list that has come late', async () => {
    const late = gate();
    const urls = vi.fn(() => late.opened.then(() => ['/']));
    const { site, warm } = await watched({ cache: { waitTimeout: '200ms' } });
    await warm({ urls }).ready();
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    late.open();
    await vi.advanceTimersByTimeAsync(0);
    const asks = urls.mock.calls.length;
    await vi.advanceTimersByTimeAsync(1500);
    vi.useRealTimers();
    expect(urls).toHaveBeenCalledTimes(asks);
    await until(() => site.cache.stats().entries).toBe(1);
  });

  it('keeps the popular pages through a flood of made-up URLs', async () => {
    const { site, asked, warm } = await watched();
    warm({ popular: 2 });
    for (const url of ['/a', '/a', '/b', '/b']) await site.get(url);
    // More than the thousand pages whose visits are counted.
    for (let round = 0; round < 55; round++)
      await Promise.all(paths(`${round}-`, 20).map((url) => site.get(url)));
    await site.cache.purge({ all: true });
    await until(() => asked.toSorted()).toEqual(['/a', '/b']);
  }, 30_000);
});
