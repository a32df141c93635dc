import { expect, it } from 'vitest';
import { fleetOn, NOT_SHARED, timesRun } from './support/fleet.js';
import { relayTo } from './support/relay.js';
import { describeRedis, ownRedis, type Server, sharedRedis, until } from './support/servers.js';

const route = { ttl: '1h', staleIfError: '1h', tags: ['shop'] } as const;
const times = <T>(length: number, make: () => T) => Array.from({ length }, make);

describeRedis('a busy Redis', () => {
  const servers = sharedRedis();
  const server = () => servers[0] as Server;

  it('gets a purge although reads have opened the breaker', async () => {
    const relay = await relayTo(server());
    const fleet = fleetOn(servers);
    const [a, b] = [await fleet.join({ ports: relay.ports, tier: { timeout: 20 } }), await fleet.join()];
    await b.fill();
    await b.cache.purge({ tag: 'loads the scripts' });
    relay.deafen();
    for (let page = 0; a.isUp(); page++) await a.get(`/${page}`);
    const purged = a.cache.purge({ url: '/' }).catch(() => {});
    await until(async () => expect(await fleet.keys('record')).toEqual([]));
    relay.mend();
    await purged;
    await until(() => expect(b.cache.stats().entries).toBe(0));
  });

  it.for([false, true])('gets 1,000 equal purges as two (soft: %s)', async (soft) => {
    const fleet = fleetOn(servers, { route });
    const [a, b] = await fleet.pair();
    await b.fill();
    const before = await server().admin.xlen(fleet.log);
    await Promise.all(times(1000, () => a.cache.purge({ tag: 'shop' }, { soft, everywhere: true })));
    expect(await server().admin.xlen(fleet.log)).toBe(before + 2);
    expect(await b.body()).toBe('b2');
  });

  it('loses to a repeat what was stored after the first purge', async () => {
    const relay = await relayTo(server());
    const fleet = fleetOn(servers, { route });
    const [a, b] = [await fleet.join({ ports: relay.ports }), await fleet.join()];
    await b.cache.purge({ tag: 'loads the scripts' });
    await b.fill();
    relay.deafen();
    const first = a.cache.purge({ tag: 'shop' });
    await until(async () => expect(await fleet.keys('record')).toEqual([]));
    await b.fill('/between');
    const repeat = a.cache.purge({ tag: 'shop' });
    relay.mend();
    expect(await Promise.all([first, repeat])).toEqual([1, 1]);
    expect(await fleet.keys('record')).toEqual([]);
  });

  it.for([false, true])('gets the equal purges of an outage as one (soft: %s)', async (soft) => {
    const relay = await relayTo(server());
    const fleet = fleetOn(servers, { route });
    const clientOptions = { enableOfflineQueue: false };
    const [a, b] = [await fleet.join({ ports: relay.ports, clientOptions }), await fleet.join()];
    await b.fill('/purged');
    await b.fill('/kept');
    const before = await server().admin.xlen(fleet.log);
    relay.cut();
    await until(() => expect(a.isUp()).toBe(false));
    for (let i = 0; i < 1100; i++)
      await expect(a.cache.purge({ url: '/purged' }, { soft })).rejects.toMatchObject(NOT_SHARED);
    relay.mend();
    await until(async () => expect(await b.body('/purged')).toBe('b3'));
    expect([await b.body('/kept'), await server().admin.xlen(fleet.log)]).toEqual(['b2', before + 1]);
  });

  it('does not list an idle fleet at each heartbeat, and `everywhere` still reaches all of it', async () => {
    const own = await ownRedis();
    const fleet = fleetOn([own], { tier: { leaseTtl: '1500ms' } });
    const members = await Promise.all(times(20, () => fleet.join()));
    for (const member of members) await member.fill();
    await own.admin.config('RESETSTAT');
    await until(async () => expect(await timesRun([own], 'xgroup\\|create')).toBeGreaterThan(120));
    expect(await timesRun([own], 'xinfo\\|groups')).toBeLessThan(30);
    expect(await timesRun([own], 'xgroup\\|destroy')).toBeGreaterThan(0);
    await members[0]?.cache.purge({ all: true }, { everywhere: true });
    expect(members.map(({ cache }) => cache.stats().entries)).toEqual(times(20, () => 0));
  });
});
