import { expect, it } from 'vitest';
import { cacheControl, cached, contract, setsHeaders } from '../support/index.js';

const ABOUT_ONE_CLIENT = [401, 403, 407, 428, 429, 431, 511];
const own = cacheControl('public, max-age=300');
const blanket = setsHeaders(() => ({ 'cache-control': 'public, max-age=600' }));

contract('error statuses', (serve) => {
  it.each(ABOUT_ONE_CLIENT)('does not store a %i, even with a lifetime of its own', async (status) => {
    const site = await serve({ route: {}, reply: { status, ...own } });
    expect((await site.get()).outcome).toBe('status');
    expect((await site.get()).body).toBe('call 2');
  });

  it.each(ABOUT_ONE_CLIENT)('stores a %i that `statuses` lists', async (status) => {
    const site = await serve({ route: { ttl: '1m', statuses: [status] }, reply: { status } });
    await site.get();
    expect(await site.get()).toMatchObject({ status, outcome: 'hit' });
  });

  it.each([400, 404, 422, 500, 501])('does not store a %i whose lifetime was set outside', async (status) => {
    const site = await serve({ layers: [blanket, cached()], reply: { status } });
    expect((await site.get()).outcome).toBe('outer-lifetime');
    site.replyWith({});
    expect(await site.get()).toMatchObject({ status: 200, outcome: 'stored' });
  });

  it.each([{ 'cdn-cache-control': 'max-age=600' }, { expires: 'Fri, 01 Jan 2100 00:00:00 GMT' }])(
    'takes %j for such a lifetime',
    async (headers) => {
      const site = await serve({ layers: [setsHeaders(() => headers), cached()], reply: { status: 400 } });
      expect((await site.get()).outcome).toBe('outer-lifetime');
    },
  );

  it('stores a 404 whose own s-maxage happens to equal the outer lifetime', async () => {
    const layers = [setsHeaders(() => ({ 'cache-control': 'public, max-age=60' })), cached()];
    const site = await serve({ layers, reply: { status: 404, headers: { 'cache-control': 's-maxage=60' } } });
    expect((await site.get()).outcome).toBe('stored');
  });

  it('stores a 404 whose handler replaced the outer lifetime', async () => {
    const site = await serve({ layers: [blanket, cached()], reply: { status: 404, ...own } });
    await site.get();
    expect(await site.get()).toMatchObject({ status: 404, outcome: 'hit' });
  });

  it('stores a 404 for an outer lifetime if `statuses` lists it', async () => {
    const site = await serve({ layers: [blanket, cached({ statuses: [404] })], reply: { status: 404 } });
    await site.get();
    expect(await site.get()).toMatchObject({ status: 404, outcome: 'hit' });
  });
});
