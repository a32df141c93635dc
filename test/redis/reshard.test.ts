import { beforeEach, describe, expect, it } from 'vitest';
import { type Fleet, fleetOn, NOT_SHARED } from './support/fleet.js';
import { describeRedis, type Server, sharedRedis, until } from './support/servers.js';

const SEED = 1;

describeRedis('a reshard', () => {
  const nodes = sharedRedis('cluster');
  beforeEach(async () => void (await Promise.all(nodes.map(({ admin }) => admin.flushall()))));
  const cluster = (node: Server, ...args: (string | number)[]) => node.admin.call('CLUSTER', ...args);

  /** Opens the move of the one shard that the fleet has used, as `redis-cli --cluster reshard` does. */
  async function beginMove(fleet: Fleet) {
    const [key = ''] = await fleet.keys('ledger');
    const slot = Number(await cluster(nodes[0] as Server, 'KEYSLOT', key));
    const counts = await Promise.all(nodes.map((node) => cluster(node, 'COUNTKEYSINSLOT', slot)));
    const place = counts.findIndex((count) => count !== 0);
    const [from, to] = [nodes[place], nodes[(place + 1) % nodes.length]] as [Server, Server];
    const [fromId, toId] = [`${await cluster(from, 'MYID')}`, `${await cluster(to, 'MYID')}`];
    await cluster(to, 'SETSLOT', slot, 'IMPORTING', fromId);
    await cluster(from, 'SETSLOT', slot, 'MIGRATING', toId);
    const move = (keys: string[]) =>
      from.admin.call('MIGRATE', '127.0.0.1', to.port, '', 0, 20_000, 'KEYS', ...keys);
    return {
      move,
      async finish(keysAtOnce = 10_000) {
        for (;;) {
          const keys = (await cluster(from, 'GETKEYSINSLOT', slot, keysAtOnce)) as string[];
          if (keys.length === 0) break;
          await move(keys);
        }
        for (const node of new Set([to, from, ...nodes])) await cluster(node, 'SETSLOT', slot, 'NODE', toId);
      },
    };
  }

  describe.for(['ioredis', 'redis'] as const)('with %s', (client) => {
    it('fails a purge while the slot stays split, and has it replayed', async () => {
      const fleet = fleetOn(nodes, { client });
      const a = await fleet.join();
      await a.fill('/page');
      const slot = await beginMove(fleet);
      await slot.move(await fleet.keys('ledger'));
      await expect(a.cache.purge({ url: '/page' })).rejects.toMatchObject(NOT_SHARED);
      await slot.finish();
      await until(async () => expect(await fleet.keys('record')).toEqual([]));
    });

    it('between two batches makes a purge miss nothing', async () => {
      const tags = Array.from({ length: 120 }, (_, i) => `t${i}`);
      const fleet = fleetOn(nodes, { client, route: { ttl: '1h', tags } });
      const a = await fleet.join();
      for (let page = 0; page < 600; page += 25)
        await Promise.all(Array.from({ length: 25 }, (_, i) => a.get(`/list?${page + i}`)));
      await fleet.written();
      const purged = a.cache.purge({ url: '/list' }).then(
        () => fleet.keys('record'),
        () => [],
      );
      // Past the first few pages of the index, so that a foreign cursor would skip some of it.
      await until(async () => expect((await fleet.keys('record')).length).toBeLessThan(450));
      await (await beginMove(fleet)).finish();
      expect(await purged).toEqual([]);
      await until(async () => expect(await fleet.keys('record')).toEqual([]));
    });

    it(`under traffic loses no purge that resolved (seed ${SEED})`, async () => {
      let state = SEED;
      const random = (below: number) => {
        state = (state * 48_271) % 2_147_483_647;
        return state % below;
      };
      const versions = new Map<string, number>();
      const fleet = fleetOn(nodes, { client });
      const [a, b] = await fleet.pair();
      await a.fill('/item?kept');
      const stale: string[] = [];
      let [resolved, isMoving] = [0, true];

      async function traffic(url: string) {
        while (isMoving) {
          const version = (versions.get(url) ?? 0) + 1;
          versions.set(url, version);
          const headers = { 'x-version': `${version}` };
          const target = random(2) ? { url } : { url: `http://shop.test${url}` };
          if ((await a.cache.purge(target).catch(() => undefined)) === undefined) continue;
          resolved++;
          await fleet.heard();
          if ((await (random(2) ? a : b).body(url, headers)) !== `${version}`) stale.push(url);
        }
      }
      for (const member of [a, b]) member.replyWith(({ headers }) => ({ body: `${headers['x-version']}` }));
      const running = Promise.all([1, 2, 3, 4].map((n) => traffic(`/item?${n}`)));
      for (let moves = 0; moves < 6; moves++) {
        const goal = resolved + 8 + random(8);
        await until(() => expect(resolved).toBeGreaterThan(goal));
        await (await beginMove(fleet)).finish(1);
      }
      isMoving = false;
      await running;
      expect(stale).toEqual([]);
    });
  });
});
