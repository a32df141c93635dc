import { expect, it } from 'vitest';
import { Store } from '../../src/index.js';
import { fleetOn } from './support/fleet.js';
import { describeRedis, sharedRedis } from './support/servers.js';

describeRedis('tracked values in a fleet', () => {
  const servers = sharedRedis();

  it('go in every process, and the pages that read them stay out of Redis', async () => {
    const fleet = fleetOn(servers, { cache: { autoTags: true } });
    const members = await fleet.pair();
    let price = 1;
    for (const member of members) {
      const prices = member.cache.track('price', new Store({ maxEntries: 9, loader: () => price }));
      member.replyWith(async () => ({ body: `${await prices.fetch('kettle')}` }));
    }
    const bodies = async () => [await members[0].fill(), await members[1].fill()];
    expect(await bodies()).toEqual(['1', '1']);
    expect(await fleet.keys('record')).toEqual([]);
    price = 2;
    await members[0].cache.purge({ tag: 'price:kettle' }, { everywhere: true });
    expect(await bodies()).toEqual(['2', '2']);
  });
});
