import { expect, it } from 'vitest';
import { contract, type RouteOptions } from '../support/index.js';

const keeping: RouteOptions = { ttl: '1m', keepQuery: ['page', 'sort'] };
const ignoring: RouteOptions = { ttl: '1m', ignoreQuery: ['utm_*'] };

contract('keepQuery', (serve) => {
  it('leaves other parameters, and the order of different names, out of the key', async () => {
    const site = await serve({ route: keeping });
    await site.get('/?page=2&sort=up&ref=mail');
    for (const url of ['/?page=2&sort=up', '/?sort=up&page=2', '/?pages=9&sort=up&x&page=2']) {
      expect((await site.get(url)).outcome, url).toBe('hit');
    }
    await site.get('/?ref=mail');
    expect((await site.get('/')).body).toBe('call 2');
  });

  it('keeps values apart, and the order of those of one name', async () => {
    const site = await serve({ route: keeping });
    for (const url of ['/', '/?page', '/?page=1', '/?page=2', '/?page=1&page=2', '/?page=2&page=1']) {
      expect((await site.get(url)).outcome, url).toBe('stored');
    }
  });

  it.each(['p%61ge', '%70%61%67%65', 'page[]', 'page%5B%5D', 'page[size]', '[page]'])(
    'does not let %s slip out of the key',
    async (name) => {
      const site = await serve({ route: keeping });
      await site.get(`/?${name}=2`);
      expect((await site.get('/')).body).toBe('call 2');
      expect((await site.get(`/?${name}=3`)).body).toBe('call 3');
    },
  );

  it.each([
    ['page', '?page=9'],
    ['filter[a][b]', 'filter[a]x[b]=9'],
    ['ids[0]', 'ids[1]=9'],
    ['page', 'access_token=alice'],
  ])('keeps for %s the query %s, which the app may read', async (keepQuery, query) => {
    const site = await serve({ route: { ttl: '1m', keepQuery } });
    await site.get(`/?${query}`);
    expect((await site.get('/')).body).toBe('call 2');
  });

  it.each(['p%61ge', 'page[]'])('keeps the order of page and %s, which are one name', async (name) => {
    const site = await serve({ route: keeping });
    await site.get(`/?page=1&${name}=2`);
    expect((await site.get(`/?${name}=2&page=1`)).body).toBe('call 2');
  });

  it.each(['/list', '/list?page=2&sort=up', '/list?sort=up&ref=ad&page=2'])(
    'is purged by %s',
    async (url) => {
      const site = await serve({ route: keeping });
      await site.get('/list?sort=up&page=2&ref=mail');
      expect(await site.cache.purge({ url: '/list?page=3&sort=up' })).toBe(0);
      expect(await site.cache.purge({ url })).toBe(1);
    },
  );

  it.each([{ ignoreQuery: ['ref'] }, { key: () => 'a' }])('is refused beside %o', async (other) => {
    await expect(serve({ route: { ...keeping, ...other } })).rejects.toThrow(/keepQuery/);
  });
});

contract('a query that the framework may read otherwise', (serve) => {
  for (const [option, route] of Object.entries({ keepQuery: keeping, ignoreQuery: ignoring })) {
    // In both, the handler never sees `page`.
    it.each([
      ['a #', '/?utm_a=1#&page=5'],
      ['more parameters than are parsed', `/?${'utm_a=1&'.repeat(1000)}page=5`],
      ['as many empty ones', `/?${'&'.repeat(1000)}page=5`],
    ])(`is not reduced by ${option} if it has %s`, async (_name, url) => {
      const site = await serve({ route });
      await site.get(url);
      expect((await site.get('/?page=5')).body).toBe('call 2');
    });
  }
});
