import { Redis } from 'ioredis';
import { expect, it, onTestFinished, vi } from 'vitest';
import { redisTier } from '../../src/tiers/redis.js';
import { cacheControl } from '../support/index.js';
import { codesOf, fleetOn, timesRun, UNAVAILABLE } from './support/fleet.js';
import { describeRedis, ownRedis, until } from './support/servers.js';

describeRedis('following the fleet', () => {
  it('goes on by polling where the second connection is refused, which is said once', async () => {
    const server = await ownRedis();
    await server.admin.acl('SETUSER', 'default', '-xread');
    const connections = async () =>
      Number(/connections_received:(\d+)/.exec(await server.admin.info('stats'))?.[1]);
    const fleet = fleetOn([server]);
    const [a, b] = await fleet.pair();
    const before = await connections();
    const rounds = 20;
    for (let round = 1; round <= rounds; round++) {
      expect([await a.fill(), await b.body()]).toEqual([`a${round}`, `a${round}`]);
      await a.cache.purge({ url: '/' });
      await fleet.heard();
    }
    expect((await connections()) - before).toBeLessThan(rounds);
    await until(() => expect(codesOf(b.cacheErrors)).toEqual([UNAVAILABLE]));
  });

  it('takes no record from a server that lacks the last purge which it has heard', async () => {
    const server = await ownRedis();
    const fleet = fleetOn([server]);
    const [a, b] = await fleet.pair();
    await a.cache.purge({ url: '/other' });
    await a.fill();
    await fleet.heard();
    // Nothing wakes a process for an entry that has gone.
    await server.admin.xdel(fleet.log, (await fleet.logEnd()) as string);
    expect(await b.body()).toBe('b1');
  });

  it('leaves a lazy client for its owner to connect, and hears purges before and after', async () => {
    const server = await ownRedis();
    const fleet = fleetOn([server]);
    const client = new Redis(server.port, '127.0.0.1', { lazyConnect: true });
    onTestFinished(() => client.disconnect());
    const remote = redisTier(client, { prefix: fleet.prefix, timeout: '10s' });
    const [a, b] = [await fleet.join(), await fleet.join({ cache: { remote } })];
    await a.cache.purge({ tag: 'before' });
    await fleet.heard();
    await client.connect();
    await a.cache.purge({ tag: 'after' });
    await fleet.heard();
    await until(() => expect(b.isUp()).toBe(true));
    expect([await a.fill(), await b.body(), b.cacheErrors]).toEqual(['a1', 'a1', []]);
  });

  it('reads records from a server that refuses writes', async () => {
    const server = await ownRedis();
    const fleet = fleetOn([server]);
    await (await fleet.join()).fill();
    await server.admin.config('SET', 'min-replicas-to-write', '1');
    expect(await (await fleet.join()).body()).toBe('a1');
  });

  it('purges while its own large writes are still on their way', async () => {
    const server = await ownRedis();
    const tier = await fleetOn([server]).tier();
    const large = Buffer.alloc(8e6);
    const sets = Array.from({ length: 14 }, (_, i) => tier.set(`${i}`, large, { ttl: '1m' }));
    await Promise.any(
      sets.map((set) =>
        set.then(
          () => Promise.reject(),
          () => {},
        ),
      ),
    );
    expect(await tier.delete('other')).toBe(false);
    await Promise.allSettled(sets);
  });

  it('takes the words of a full Redis 6 for no outage', async () => {
    const server = await ownRedis();
    const full =
      "ERR Error running script (call to f_0): @user_script:9: -OOM command not allowed when used memory > 'maxmemory'.";
    const refusing = vi.spyOn(server.admin as never, 'evalshaBuffer').mockRejectedValue(new Error(full));
    const tier = redisTier(server.admin, { onError: () => {} });
    for (let i = 0; i < 5; i++) await expect(tier.set('key', i, { ttl: '1m' })).rejects.toThrow(/OOM/);
    refusing.mockRestore();
  });

  it('leaves Redis out of a key that is known to be uncacheable', async () => {
    const server = await ownRedis();
    const fleet = fleetOn([server], { reply: cacheControl('no-store') });
    const a = await fleet.join();
    await a.fill();
    const claims = await timesRun([server], 'hincrby');
    for (let i = 0; i < 5; i++) await a.get();
    expect([a.calls, await timesRun([server], 'hincrby')]).toEqual([6, claims]);

    a.replyWith({});
    fleet.clock.advance('11s');
    expect(await a.fill()).toBe(await (await fleet.join()).body());
  });
});
