import { expect, it } from 'vitest';
import { cached, middleware } from '../support/index.js';
import { fleetOn } from './support/fleet.js';
import { describeRedis, sharedRedis } from './support/servers.js';

const alice = { 'x-user': 'alice' };
const rewrite = middleware(({ req }) => {
  if (req.url === '/me') req.url = `/users/${req.headers['x-user']}`;
  return undefined;
});

describeRedis('a rewritten entry in Redis', () => {
  const servers = sharedRedis();

  it.each([{ url: '/me' }, { url: '/users/alice' }, { prefix: '/users' }])(
    'is shared, and is purged everywhere by %j',
    async (target) => {
      const fleet = fleetOn(servers, { layers: [rewrite, cached({ ttl: '1m' })] });
      const [a, b] = await fleet.pair();
      await a.fill('/me', alice);
      expect(await b.body('/me', alice)).toBe('a1');
      expect(await b.fill('/me', { 'x-user': 'bob' })).toBe('b1');

      // It never held the entry, so only the record can tell it of the other URL.
      await (await fleet.join()).cache.purge(target);
      await fleet.heard();
      expect(await (await fleet.join()).fill('/me', alice)).toBe('d1');
      expect([await a.body('/me', alice), await b.body('/me', alice)]).toEqual(['d1', 'd1']);
    },
  );
});
