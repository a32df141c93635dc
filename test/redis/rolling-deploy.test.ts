import { describe, expect, it } from 'vitest';
import type { PurgeTarget } from '../../src/index.js';
import { keyspaceOn } from './support/fleet.js';
import { bundleChild, caughtUp, hasCommit, launch, type Origin } from './support/processes.js';
import { describeRedis, sharedRedis } from './support/servers.js';

const LAST_RELEASE = 'b8154d2';

const TARGETS: PurgeTarget[] = [
  { url: '/shop/0?page=1' },
  { prefix: '/shop' },
  { tag: 'shop' },
  { all: true },
];

describeRedis('a rolling deploy', () => {
  // A shallow clone lacks it.
  describe.skipIf(!hasCommit(LAST_RELEASE)).for(['standalone', 'cluster'] as const)('on a %s', (topology) => {
    bundleChild();
    bundleChild(LAST_RELEASE);
    const servers = sharedRedis(topology);

    it("has the last release and this one read each other's records, and hear each other's purges", async () => {
      const keyspace = keyspaceOn(servers);
      const tier = { prefix: keyspace.prefix, timeout: 10_000 };
      const settings = { client: 'ioredis' as const, ports: servers.map(({ port }) => port), tier };
      let calls = 0;
      const origin: Origin = () => ({ body: `${++calls}`, headers: { 'cache-tag': 'shop' } });
      const [old, current] = [await launch(settings, origin, LAST_RELEASE), await launch(settings, origin)];

      for (const target of TARGETS) {
        for (const [writer, reader] of [
          [old, current],
          [current, old],
        ] as const) {
          for (const purger of [writer, reader]) {
            const fresh = `${calls + 1}`;
            expect(await writer.body('/shop/0?page=1')).toBe(fresh);
            await keyspace.written();
            expect(await reader.body('/shop/0?page=1')).toBe(fresh);
            expect(await purger.purge(target, purger === current ? { everywhere: true } : {})).toBe(1);
            await caughtUp([old, current], keyspace);
          }
        }
      }
      for (const { state } of [old, current]) expect((await state()).errors).toEqual([]);
    });
  });
});
