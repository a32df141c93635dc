import { describe, expect, it } from 'vitest';
import { Store } from '../../src/index.js';
import { randomFrom } from '../support/random.js';
import { fleetOn, type Member } from './support/fleet.js';
import { describeRedis, sharedRedis } from './support/servers.js';

const SEED = Number(process.env.TAGS_SEED ?? 1);
const everywhere = { everywhere: true };

/** A page's path is the ids of the rows that it shows, and a row's value is its revision. */
function serveRows(member: Member, revisions: Map<string, number>) {
  const loader = (id: string) => revisions.get(id) ?? 0;
  const rows = member.cache.track('row', new Store<string, number>({ maxEntries: 9, loader }));
  member.replyWith(async ({ url }) => ({
    body: (await Promise.all([...url.slice(1)].map((id) => rows.fetch(id)))).join(),
  }));
  return rows;
}

describeRedis('tracked values in a fleet', () => {
  describe.for(['standalone', 'cluster'] as const)('on a %s', (topology) => {
    const servers = sharedRedis(topology);

    it('go in every process, and the pages that read them are shared before and after', async () => {
      const fleet = fleetOn(servers, { cache: { autoTags: true } });
      const revisions = new Map<string, number>();
      const [a, b] = await fleet.pair();
      serveRows(a, revisions);
      const rows = serveRows(b, revisions);
      await rows.fetch('x');
      expect([await a.fill('/xy'), await b.body('/xy')]).toEqual(['0,0', '0,0']);
      revisions.set('x', 1);
      await a.cache.purge({ tag: 'row:x' }, everywhere);
      expect([await a.fill('/xy'), await b.body('/xy')]).toEqual(['1,0', '1,0']);
      expect([rows.size, b.calls]).toEqual([0, 0]);
    });

    it.for([{ tag: 'row:x' }, { all: true }] as const)(
      'keep a page out of Redis if %j is there, and not yet heard',
      async (target) => {
        const fleet = fleetOn(servers, { cache: { autoTags: true } });
        const [a, b] = await fleet.pair();
        await serveRows(b, new Map()).fetch('x');
        // The records are then wiped, and nobody is told.
        const allow = (rule: string) =>
          Promise.all(servers.map(({ admin }) => admin.acl('SETUSER', 'default', rule)));
        await allow('-xadd');
        try {
          await expect(a.cache.purge(target)).rejects.toThrow();
          await a.leave();
          await b.fill('/x');
          expect(await fleet.keys('record')).toEqual([]);
        } finally {
          await allow('+xadd');
        }
      },
    );

    it(`are never served after a purge with \`everywhere\` (TAGS_SEED=${SEED})`, async () => {
      const random = randomFrom(SEED);
      const pick = <T>(list: readonly T[]) => list[random(list.length)] as T;
      const fleet = fleetOn(servers, { cache: { autoTags: true } });
      const [revisions, purged] = [new Map<string, number>(), new Map<string, number>()];
      const members = [...(await fleet.pair()), await fleet.join()];
      for (const member of members) serveRows(member, revisions);

      async function read() {
        const [ids, floors] = [pick(['ab', 'bc', 'a', 'cd', 'da']), new Map(purged)];
        const shown = (await pick(members).body(`/${ids}`)).split(',');
        for (const [i, id] of [...ids].entries())
          expect(Number(shown[i]), `${id} in ${ids}`).toBeGreaterThanOrEqual(floors.get(id) ?? 0);
      }
      async function write(id: string) {
        const revision = (revisions.get(id) ?? 0) + 1;
        revisions.set(id, revision);
        await pick(members).cache.purge({ tag: `row:${id}` }, everywhere);
        purged.set(id, Math.max(revision, purged.get(id) ?? 0));
      }
      async function actor() {
        for (let step = 0; step < 120; step++) await (random(12) > 0 ? read() : write(pick([...'abcd'])));
      }
      await Promise.all(Array.from({ length: 6 }, actor));
      expect(Math.max(...members.map(({ cache }) => cache.stats().remoteHits))).toBeGreaterThan(0);
    });
  });
});
