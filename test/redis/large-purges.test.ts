import { describe, expect, it } from 'vitest';
import { throws } from '../support/index.js';
import { type Fleet, fleetOn, type Member, timesRun } from './support/fleet.js';
import { relayTo } from './support/relay.js';
import { describeRedis, type Server, sharedRedis, until } from './support/servers.js';

const numbered = (start: string, length: number) => Array.from({ length }, (_, i) => `${start}${i}`);

async function fillAll(fleet: Fleet, member: Member, urls: string[]) {
  for (let i = 0; i < urls.length; i += 25)
    await Promise.all(urls.slice(i, i + 25).map((url) => member.get(url)));
  await fleet.written();
}

describeRedis('large purges', () => {
  const servers = sharedRedis();
  const server = () => servers[0] as Server;

  it.for([false, true])('take fewer records a batch if they have many tags (soft: %s)', async (soft) => {
    const fleet = fleetOn(servers, { route: { ttl: '1h', staleIfError: '1m', tags: numbered('t', 120) } });
    const a = await fleet.join();
    await fillAll(fleet, a, numbered('/', 80));
    const before = await timesRun(servers, 'time');
    expect(await a.cache.purge({ tag: 't0' }, { soft })).toBe(80);
    expect((await timesRun(servers, 'time')) - before).toBeGreaterThanOrEqual(10);
    expect(await fleet.keys('walks')).toEqual([]);
  });

  describe('of several batches', () => {
    const route = { ttl: '1h', staleIfError: '1h', tags: numbered('t', 20) } as const;
    const urls = numbered('/shop/', 300);

    it('are announced twice, and others once', async () => {
      const fleet = fleetOn(servers, { route });
      const a = await fleet.join();
      await fillAll(fleet, a, urls);
      const before = await server().admin.xlen(fleet.log);
      await a.cache.purge({ url: '/shop/0' });
      expect(await server().admin.xlen(fleet.log)).toBe(before + 1);
      await a.cache.purge({ prefix: '/shop' });
      expect(await server().admin.xlen(fleet.log)).toBe(before + 3);
    });

    it.for([false, true])('hold for every reader from the first on (soft: %s)', async (soft) => {
      const fleet = fleetOn(servers, { route });
      const relay = await relayTo(server());
      const [a, purger] = [await fleet.join(), await fleet.join({ ports: relay.ports })];
      await fillAll(fleet, a, [...urls, '/kept']);
      // Redis then knows the script, and needs no second try.
      await purger.cache.purge({ tag: 'none' });
      relay.deafen();
      const purged = purger.cache.purge({ prefix: '/shop' }, { soft });
      await until(async () => expect(await fleet.keys('walks')).toHaveLength(1));

      const reader = await fleet.join({ reply: throws() });
      for (const url of urls.slice(0, 20))
        expect(await reader.get(url)).toMatchObject(soft ? { outcome: 'stale-if-error' } : { status: 500 });
      expect((await reader.get('/kept')).outcome).toBe('hit');
      reader.replyWith({ body: 'later' });
      await reader.fill('/shop/new');
      expect(await (await fleet.join()).body('/shop/new')).toBe('later');
      relay.mend();
      await purged;
    });
  });

  describe('of one query among many', () => {
    async function crowdedPath() {
      const fleet = fleetOn(servers);
      const [a, b] = await fleet.pair();
      await fillAll(fleet, a, numbered('/search?q=', 300));
      async function purge(query: string) {
        const before = await timesRun(servers, 'hmget');
        const hits = await b.cache.purge({ url: `/search?q=${query}` });
        return { hits, visitsAll: (await timesRun(servers, 'hmget')) - before > 10 };
      }
      return { fleet, b, purge };
    }

    it('visit only its records, whenever they were written', async () => {
      const { purge } = await crowdedPath();
      expect(await purge('none')).toEqual({ hits: 0, visitsAll: false });
      for (const query of ['0', '64', '299'])
        expect(await purge(query)).toEqual({ hits: 1, visitsAll: false });
    });

    it('visit all once after a writer that does not list by query', async () => {
      const { fleet, purge } = await crowdedPath();
      const { admin } = server();
      for (const key of await fleet.keys('record'))
        await admin.hset(key, 'labels', `${await admin.hget(key, 'labels')}`.replace(/ \S+:q\S+/g, ''));
      await admin.del(await fleet.keys('index:*:q'));
      for (const key of await fleet.keys('index')) await admin.zremrangebyscore(key, '-inf', Date.now());
      expect(await purge('1')).toEqual({ hits: 1, visitsAll: true });
      expect(await purge('2')).toEqual({ hits: 1, visitsAll: false });
    });

    it('still do after a purge of the whole path that leaves its records', async () => {
      const { b, purge } = await crowdedPath();
      expect(await b.cache.purge({ url: 'http://elsewhere.test/search' })).toBe(0);
      expect(await purge('1')).toEqual({ hits: 1, visitsAll: false });
    });

    it('share one walk if many come at once to a path that has lost its seal', async () => {
      const { fleet, purge } = await crowdedPath();
      for (const key of await fleet.keys('index')) await server().admin.zremrangebyscore(key, 0, 0);
      const before = await timesRun(servers, 'hmget');
      const purges = await Promise.all(numbered('', 30).map(purge));
      expect(purges.map(({ hits }) => hits)).toEqual(Array(30).fill(1));
      expect((await timesRun(servers, 'hmget')) - before).toBeLessThan(300 * 4);
    });

    it('leave no index behind the last record', async () => {
      const { fleet, b } = await crowdedPath();
      expect(await b.cache.purge({ all: true })).toBe(300);
      expect(await fleet.keys('index')).toEqual([]);
    });

    it('hold although the index of the query was evicted', async () => {
      const { fleet, b, purge } = await crowdedPath();
      await server().admin.del(await fleet.keys('index:*:q'));
      await purge('7');
      expect(await b.body('/search?q=7')).toBe('b1');
    });
  });
});
