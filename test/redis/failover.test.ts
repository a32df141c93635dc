import { expect, it } from 'vitest';
import { redisTier } from '../../src/tiers/redis.js';
import { randomFrom } from '../support/random.js';
import { fleetOn, type Member } from './support/fleet.js';
import { describeSentinel, ownSentinel } from './support/sentinel.js';
import { until } from './support/servers.js';

const SEED = Number(process.env.FLEET_SEED ?? 1);
const URLS = ['/0', '/1', '/2', '/3'];

describeSentinel(`a seeded run through a failover (FLEET_SEED=${SEED})`, () => {
  it.for(['dies', 'hangs and wakes'])('serves nothing that was purged when the primary %s', async (fate) => {
    const random = randomFrom(SEED);
    const pick = <T>(list: readonly T[]) => list[random(list.length)] as T;
    const { primary, replica, connect, failOver } = await ownSentinel();
    const revisions = new Map(URLS.map((url) => [url, 0]));
    const fleet = fleetOn([replica], { reply: ({ url }) => ({ body: `${revisions.get(url)}` }) });
    /** The oldest revisions that each member may still serve. */
    const floors = new Map<Member, Map<string, number>>();
    for (const library of ['ioredis', 'ioredis5', 'redis'] as const) {
      const remote = redisTier(await connect(library), { prefix: fleet.prefix, timeout: '300ms' });
      floors.set(await fleet.join({ cache: { remote } }), new Map(revisions));
    }
    const members = [...floors.keys()];

    async function request() {
      const [member, url] = [pick(members), pick(URLS)];
      const floor = floors.get(member)?.get(url) ?? 0;
      expect(Number(await member.body(url)), url).toBeGreaterThanOrEqual(floor);
    }
    const traffic = () => Promise.all(Array.from({ length: 12 }, request));

    /** Resolves to whether every live process has confirmed it. */
    async function purge(url = pick(URLS)): Promise<boolean> {
      const member = pick(members);
      const before = traffic();
      revisions.set(url, (revisions.get(url) ?? 0) + 1);
      const purged = member.cache.purge({ url }, { everywhere: true }).then(
        () => true,
        () => false,
      );
      floors.get(member)?.set(url, revisions.get(url) ?? 0);
      await Promise.all([before, traffic()]);
      return purged;
    }

    async function calmRounds() {
      for (let round = 0; round < 10; round++) {
        const url = pick(URLS);
        await until(async () => expect(await purge(url)).toBe(true));
        for (const member of members) floors.set(member, new Map(revisions));
        await traffic();
      }
    }

    await calmRounds();
    if (fate === 'dies') await primary.stop();
    else primary.freeze();
    await Promise.all([purge(), failOver(), purge()]);
    if (fate !== 'dies') {
      primary.thaw();
      // Until then there are two primaries. Its demotion closes its connections, the test's own too.
      await until(async () => {
        await traffic();
        if (primary.admin.status === 'end') await primary.admin.connect();
        expect(await primary.admin.role()).toContain('slave');
      });
    }
    await until(async () => {
      await traffic();
      expect(members.map((member) => member.isUp())).toEqual([true, true, true]);
      expect(await replica.admin.xinfo('GROUPS', fleet.log)).toHaveLength(3);
    });
    // The purges that were rejected meanwhile are replayed, or made good by one of everything.
    await until(async () => {
      for (const member of members)
        for (const url of URLS) expect(await member.body(url)).toBe(`${revisions.get(url)}`);
    });
    await calmRounds();
  });
});
