import { expect, it } from 'vitest';
import { GHOST_BYTES } from '../../src/memory/footprint.js';
import { POLICY_NAMES } from '../../src/store/policies/index.js';
import { answersOf, type CacheOptions, contract, type Site } from '../support/index.js';

const MAX_BYTES = 39_000;
/** Room for three bodies of 10 kB. */
const ROOM: CacheOptions = { maxBytes: MAX_BYTES, maxEntryBytes: 20_000 };
const body = 'x'.repeat(10_000);

/** URLs of one length, so that every entry weighs the same. */
const urls = (count: number): string[] => Array.from({ length: count }, (_, index) => `/${100 + index}`);

/** The handler takes an hour, by the cache's clock, for anything under `/report`. */
function makeReportsSlow(site: Site): void {
  site.replyWith(({ url }) => {
    if (url.startsWith('/report')) site.clock.advance('1h');
    return { body };
  });
}

contract('policies', (serve) => {
  it.each(POLICY_NAMES)('stays within maxBytes under %s', async (policy) => {
    const site = await serve({
      cache: { ...ROOM, policy },
      reply: ({ url }) => ({ body: url.repeat(1 + (Number(url.slice(1)) % 4) * 1000) }),
    });
    for (const url of urls(16).flatMap((one) => [one, '/101', one])) {
      expect((await site.get(url)).body.slice(0, 4)).toBe(url);
      expect(site.cache.stats().bytes).toBeLessThanOrEqual(MAX_BYTES);
    }
    expect(site.cache.stats().evictions).toBeGreaterThan(0);
    expect(site.cache.stats().hits).toBeGreaterThan(0);
  });

  it.each([
    { policy: '2q', ghosts: 1 },
    { policy: 's3-fifo', ghosts: 2 },
  ] as const)('charges for the ghosts of $policy until they go', async ({ policy, ghosts }) => {
    const plain = await serve({ cache: { ...ROOM, policy: 'fifo' }, reply: { body } });
    const site = await serve({ cache: { ...ROOM, policy }, reply: { body } });
    const empty = site.cache.stats().bytes;
    for (const url of urls(10)) await Promise.all([plain.get(url), site.get(url)]);
    expect(site.cache.stats().bytes - plain.cache.stats().bytes).toBe(ghosts * GHOST_BYTES);
    await site.cache.purge({ all: true });
    expect(site.cache.stats().bytes).toBe(empty);
  });

  it.each([
    ['gdsf', 'hit'],
    ['lru', 'stored'],
  ] as const)('under %s, a slow report after cheap large files is: %s', async (policy, outcome) => {
    const site = await serve({ cache: { ...ROOM, policy }, route: { ttl: '1d' } });
    makeReportsSlow(site);
    for (const url of ['/report', ...urls(10)]) await site.get(url);
    expect((await site.get('/report')).outcome).toBe(outcome);
  });

  it('runs the handler once for waiters on a response that gdsf turns away', async () => {
    const site = await serve({ cache: { ...ROOM, policy: 'gdsf' }, route: { ttl: '1d' } });
    makeReportsSlow(site);
    const reports = ['/report1', '/report2', '/report3'];
    for (const url of reports) await site.get(url);

    // Twice, since being turned away must not mark the key as one that cannot be shared.
    for (const calls of [4, 5]) {
      const held = site.hold();
      const waiting = await site.startMany(5, '/cheap');
      held.open();
      for (const answer of await answersOf(waiting)) expect(answer).toMatchObject({ status: 200, body });
      expect(site.calls).toBe(calls);
    }
    for (const url of reports) expect((await site.get(url)).outcome).toBe('hit');
    expect(site.cache.stats()).toMatchObject({ entries: 3, evictions: 0 });
  });

  it('refuses to exempt responses from expiry', async () => {
    await expect(serve({ cache: { policy: { name: '2q', mainExpires: false } } })).rejects.toThrow(
      'mainExpires',
    );
  });
});
