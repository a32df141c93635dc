import { describe, expect, it, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { codesOf, fleetOn, timesRun } from './support/fleet.js';
import { relayTo } from './support/relay.js';
import { describeRedis, ownRedis, type Server, sharedRedis, until } from './support/servers.js';

const everywhere = { everywhere: true };
const NOT_CONFIRMED = { code: 'ERR_STILLWARM_PURGE_NOT_CONFIRMED' };

it('changes nothing without a remote tier, and is checked', async () => {
  const cache = createCache();
  expect(await cache.purge({ all: true }, everywhere)).toBe(0);
  await expect(cache.purge({ all: true }, { everywhere: 'yes' as never })).rejects.toThrow(/everywhere/);
});

describeRedis('a purge with `everywhere`', () => {
  describe.for(['standalone', 'cluster'] as const)('on a %s', (topology) => {
    const servers = sharedRedis(topology);

    it.for(['ioredis', 'redis'] as const)(
      'through %s resolves once no process has the entry',
      async (client) => {
        const fleet = fleetOn(servers, { client });
        const members = [...(await fleet.pair()), await fleet.join()];
        for (let round = 0; round < 15; round++) {
          for (const member of members) await member.fill();
          await members[round % 3]?.cache.purge({ url: '/' }, everywhere);
          expect(members.map(({ cache }) => cache.stats().entries)).toEqual([0, 0, 0]);
        }
      },
    );
  });

  const servers = sharedRedis();

  it('waits for a process that is slow to hear', async () => {
    const relay = await relayTo(servers[0] as Server);
    const fleet = fleetOn(servers);
    const [a, b] = [await fleet.join(), await fleet.join({ ports: relay.ports })];
    await b.fill();
    relay.deafen();
    const resolved = vi.fn();
    const purged = a.cache.purge({ url: '/' }, everywhere).then(resolved);
    await a.cache.purge({ url: '/other' });
    await a.fill('/later');
    expect([resolved.mock.calls, b.cache.stats().entries]).toEqual([[], 1]);
    relay.mend();
    await purged;
    expect(b.cache.stats().entries).toBe(0);
  });

  it('does not wait for one that has closed, nor past `leaseTtl` for one that is cut off', async () => {
    const relay = await relayTo(servers[0] as Server);
    const fleet = fleetOn(servers, { tier: { leaseTtl: '1h' } });
    const [a, closed] = await fleet.pair();
    const cut = await fleet.join({ ports: relay.ports, tier: { leaseTtl: '300ms', timeout: '1s' } });
    await cut.fill();
    await closed.leave();
    relay.cut();
    expect(await a.cache.purge({ url: '/' }, everywhere)).toBe(1);
    expect(cut.cache.stats().entries).toBe(1);
    relay.mend();
    await until(() => expect(cut.cache.stats().entries).toBe(0));
  });

  it('rejects if one stays live and does not confirm', async () => {
    const relay = await relayTo(servers[0] as Server);
    const fleet = fleetOn(servers);
    const a = await fleet.join({ tier: { leaseTtl: '100ms', timeout: '1s' } });
    await fleet.join({ ports: relay.ports });
    relay.deafen();
    await expect(a.cache.purge({ all: true }, everywhere)).rejects.toMatchObject(NOT_CONFIRMED);
    relay.mend();
  });

  it('waits for a process whose signature was lost in a flush', async () => {
    const server = await ownRedis();
    const relay = await relayTo(server);
    const fleet = fleetOn([server], { tier: { leaseTtl: '2s' } });
    const [a, b] = [await fleet.join(), await fleet.join({ ports: relay.ports })];
    await b.fill();
    relay.deafen();
    await server.admin.flushall();
    const left = a.cache.purge({ url: '/' }, everywhere).then(() => b.cache.stats().entries);
    await until(() => expect(codesOf(a.cacheErrors)).toContain('ERR_STILLWARM_PURGES_MISSED'));
    await a.fill('/later');
    relay.mend();
    expect(await left).toBe(0);
  });

  it('asks once for all the purges that wait', async () => {
    const [a] = await fleetOn(servers).pair();
    const before = await timesRun(servers, 'xinfo\\|groups');
    await Promise.all(Array.from({ length: 200 }, (_, i) => a.cache.purge({ tag: `${i}` }, everywhere)));
    const asked = (await timesRun(servers, 'xinfo\\|groups')) - before;
    expect(asked).toBeGreaterThan(0);
    expect(asked).toBeLessThan(200);
  });

  it.for(['-xgroup', '-xinfo'])('rejects under an ACL with %s, where all else works', async (rule) => {
    const server = await ownRedis();
    await server.admin.acl('SETUSER', 'default', rule);
    const [a, b] = await fleetOn([server]).pair();
    expect([await a.fill(), await b.body()]).toEqual(['a1', 'a1']);
    await expect(a.cache.purge({ url: '/' }, everywhere)).rejects.toMatchObject(NOT_CONFIRMED);
    await until(() => expect(b.cache.stats().entries).toBe(0));
    expect([...a.cacheErrors, ...b.cacheErrors]).toEqual([]);
  });
});
