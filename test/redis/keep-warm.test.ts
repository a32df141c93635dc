import { expect, it } from 'vitest';
import { internalsOf } from '../../src/cache.js';
import { keepWarm } from '../../src/warm/index.js';
import { fleetOn, HOST, type Member } from './support/fleet.js';
import { describeRedis, sharedRedis, until } from './support/servers.js';

const OPTIONS = { origin: `http://${HOST.host}`, urls: ['/'] };

const warm = (member: Member) => keepWarm(member.cache, member.listener, OPTIONS).ready();

describeRedis('keepWarm in a fleet', () => {
  const servers = sharedRedis();

  async function threeWarmers() {
    const fleet = fleetOn(servers, { route: { ttl: '1m' } });
    const members = [await fleet.join(), await fleet.join(), await fleet.join()] as const;
    const reports = await Promise.all(members.map(warm));
    const calls = () => members.reduce((sum, member) => sum + member.calls, 0);

    /** Waits until each warmer has got the page that often, and gives the one body that all then serve. */
    async function bodyAfter(fetches: number): Promise<string | undefined> {
      await until(() => {
        for (const { cache } of members)
          expect(internalsOf(cache).warming.results.get('stored')).toBe(fetches);
      });
      const answers = await Promise.all(members.map((member) => member.get()));
      expect(answers.map(({ outcome }) => outcome)).toEqual(['hit', 'hit', 'hit']);
      expect(new Set(answers.map(({ body }) => body)).size).toBe(1);
      return answers[0]?.body;
    }
    return { fleet, members, reports, calls, bodyAfter };
  }

  it('calls the handler once at the start, and not for a member that joins later', async () => {
    const { fleet, reports, calls, bodyAfter } = await threeWarmers();
    expect(reports.map(({ stored }) => stored)).toEqual([1, 1, 1]);
    const body = await bodyAfter(1);
    await fleet.written();
    const late = await fleet.join();
    expect((await warm(late)).stored).toBe(1);
    expect(await late.body()).toBe(body);
    expect([calls(), late.calls]).toEqual([1, 0]);
  });

  it('calls the handler once for each renewal', async () => {
    const { fleet, calls, bodyAfter } = await threeWarmers();
    for (const round of [1, 2]) {
      const old = await bodyAfter(round);
      await fleet.written();
      fleet.clock.advance('55s');
      expect(await bodyAfter(round + 1)).not.toBe(old);
      expect(calls()).toBe(round + 1);
    }
  });

  it.for([{ url: '/' }, { all: true }] as const)(
    'calls the handler once after a purge of %o',
    async (what) => {
      const { fleet, members, calls, bodyAfter } = await threeWarmers();
      const old = await bodyAfter(1);
      await members[0].cache.purge(what);
      await fleet.heard();
      fleet.clock.advance('1s');
      expect(await bodyAfter(2)).not.toBe(old);
      expect(calls()).toBe(2);
    },
  );
});
