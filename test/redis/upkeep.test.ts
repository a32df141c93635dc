import { describe, expect, it } from 'vitest';
import { Store } from '../../src/index.js';
import { fleetOn, timesRun } from './support/fleet.js';
import { describeRedis, type Server, sharedRedis, until } from './support/servers.js';

const HOUR = 3_600_000;
const range = (length: number) => Array.from({ length }, (_, i) => i);

describeRedis('what Redis keeps', () => {
  const servers = sharedRedis();
  const admin = () => (servers[0] as Server).admin;
  const lives = (keys: string[]) => Promise.all(keys.map((key) => admin().pttl(key)));

  it('has no page made from a value older than the ledger, and has the next one', async () => {
    const fleet = fleetOn(servers, { cache: { autoTags: true } });
    const [a, b] = await fleet.pair();
    let price = 1;
    const prices = a.cache.track('price', new Store<string, number>({ maxEntries: 9, loader: () => price }));
    a.replyWith(async () => ({ body: `${await prices.fetch('tea')}` }));
    await prices.fetch('tea');
    await a.fill('/before');
    expect(await b.body('/before')).toBe('1');

    // The lost ledger may have held a purge of the price that is still on its way here.
    price = 2;
    await admin().del(await fleet.keys('ledger'));
    await a.fill('/doubtful');
    expect(await b.body('/doubtful')).toBe('b1');
    await until(() => expect(prices.size).toBe(0));
    await a.fill('/after');
    expect(await b.body('/after')).toBe('2');
  });

  it('has a page made from a value that was set before a lazy client connected', async () => {
    const fleet = fleetOn(servers, { cache: { autoTags: true } });
    const a = await fleet.join({ clientOptions: { lazyConnect: true } });
    const prices = a.cache.track('price', new Store<string, number>({ maxEntries: 9 }));
    prices.set('tea', 1);
    a.replyWith(() => ({ body: `${prices.get('tea')}` }));
    await a.fill();
    expect([await (await fleet.join()).body(), prices.get('tea')]).toEqual(['1', 1]);
  });

  it('has indexes that shed evicted records faster than new ones come', async () => {
    const fleet = fleetOn(servers, { route: { ttl: '1h', tags: ['t'] } });
    const a = await fleet.join();
    for (const round of range(20)) {
      const evicted = await fleet.keys('record');
      await Promise.all(range(25).map((i) => a.get(`/${round}-${i}`)));
      await fleet.written();
      if (round > 0) await admin().del(evicted);
    }
    const sizes = await Promise.all((await fleet.keys('index')).map((key) => admin().zcard(key)));
    expect(Math.max(...sizes)).toBeLessThan(25 * 4);
  });

  describe('for many hosts', () => {
    async function tenants() {
      const fleet = fleetOn(servers, { route: { ttl: '1h', staleIfError: '1m' } });
      const [a, b] = await fleet.pair();
      for (const round of range(8))
        await Promise.all(range(25).map((i) => a.get('/api/items?p=1', { host: `t${round * 25 + i}.test` })));
      await fleet.written();
      return { fleet, b };
    }

    it.for([
      (host: string) => ({ url: `http://${host}/api/items` }),
      (host: string) => ({ url: `http://${host}/api/items?p=1` }),
      (host: string) => ({ prefix: `http://${host}/api` }),
      (host: string) => ({ prefix: `http://${host}/` }),
    ])("is purged for one without a visit to the others' records (%#)", async (targetOn) => {
      const { fleet, b } = await tenants();
      expect(await b.cache.purge(targetOn('t0.test'))).toBe(1);
      const before = await timesRun(servers, 'hmget');
      expect(await b.cache.purge(targetOn('t1.test'), { soft: true })).toBe(1);
      for (const host of ['t1.test', 't199.test']) expect(await b.cache.purge(targetOn(host))).toBe(1);
      expect((await timesRun(servers, 'hmget')) - before).toBeLessThan(10);
      expect(await b.body('/api/items?p=1', { host: 't2.test' })).toMatch(/^a/);
      for (const life of await lives(await fleet.keys('index'))) expect(life).toBeLessThan(3 * HOUR);
      expect(await b.cache.purge({ all: true })).toBe(197);
      expect(await fleet.keys('index')).toEqual([]);
    });

    it('is purged under any of the names that a request gave', async () => {
      const { fleet, b } = await tenants();
      await b.fill('/api/items', {
        'x-forwarded-host': range(9)
          .map((i) => `p${i}.test`)
          .join(),
      });
      const c = await fleet.join();
      expect(await c.cache.purge({ url: 'http://p8.test/api/items' })).toBe(1);
    });
  });

  describe('of a permanent route', () => {
    const route = { permanent: true, vary: ['accept-language'] };

    it('expires if it has a query', async () => {
      const fleet = fleetOn(servers, { route });
      await (await fleet.join()).fill('/about?from=ad');
      const left = await lives([...(await fleet.keys('record')), ...(await fleet.keys('index'))]);
      expect(Math.min(...left)).toBeGreaterThan(23 * HOUR);
    });

    it('is renewed, unasked, by a process of its version and by no other', async () => {
      const fleet = fleetOn(servers, { route });
      const english = { 'accept-language': 'en' };
      await (await fleet.join({ cache: { version: '1' } })).fill('/about', english);
      const [records, indexes] = [await fleet.keys('record'), await fleet.keys('index')];
      for (const key of indexes)
        for (const id of await admin().zrange(key, '0', '-1')) await admin().zadd(key, Date.now() + HOUR, id);
      for (const key of [...records, ...indexes]) expect(await admin().pexpire(key, HOUR, 'XX')).toBe(1);

      await fleet.join({ cache: { version: '2' } });
      expect(Math.max(...(await lives(records)))).toBeLessThanOrEqual(HOUR);
      const same = await fleet.join({ cache: { version: '1' } });
      expect(Math.min(...(await lives([...records, ...indexes])))).toBeGreaterThan(23 * HOUR);
      expect(await same.body('/about', english)).toBe('a1');
    });
  });

  it('is read and written by scripts that each stay within one hash tag', async () => {
    const fleet = fleetOn(servers);
    const [a, b] = await fleet.pair();
    const monitor = await admin().monitor();
    const scripts: Set<string>[] = [];
    let isOver = false;
    monitor.on('monitor', (_time, words: string[], source) => {
      if (source !== 'lua') scripts.push(new Set());
      const tag = words.map((word) => /^test\d+:(\{\w+\})/.exec(word)?.[1]).find(Boolean);
      if (tag) scripts.at(-1)?.add(tag);
      isOver ||= words[0] === 'echo';
    });
    await a.fill();
    expect(await b.body()).toBe('a1');
    await b.cache.purge({ all: true });
    await admin().echo('over');
    await until(() => expect(isOver).toBe(true));
    monitor.disconnect();
    expect(Math.max(...scripts.map((tags) => tags.size))).toBe(1);
  });
});
