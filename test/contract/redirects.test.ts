import { expect, it } from 'vitest';
import { contract, type Reply, type RouteOptions } from '../support/index.js';

const to = (location: string): Reply => ({ status: 301, headers: { location } });
const routes: Record<string, RouteOptions> = {
  ignoreQuery: { ttl: '1m', ignoreQuery: ['utm_*'] },
  keepQuery: { ttl: '1m', keepQuery: ['page'] },
};

for (const [option, route] of Object.entries(routes)) {
  contract(`redirects under ${option}`, (serve) => {
    const host = { host: 'shop.test' };

    it.each(['/p', 'p', '/p#top', 'http://shop.test/p', '//shop.test/p'])(
      'does not store one to %s, which has the same key',
      async (location) => {
        const site = await serve({ route, reply: to(location) });
        expect((await site.get('/p?utm_source=mail', host)).outcome).toBe('redirect-loop');
        site.replyWith({});
        expect((await site.get('/p', host)).status).toBe(200);
      },
    );

    it('stores one to https only if that is all it changes, since a proxy may hide the scheme', async () => {
      const site = await serve({ route, reply: to('https://shop.test/p') });
      expect((await site.get('/p?utm_source=mail', host)).outcome).toBe('redirect-loop');
      expect((await site.get('/p', host)).outcome).toBe('stored');
    });

    it('does not store one that carries a parameter which the key leaves out', async () => {
      const site = await serve({ route, reply: ({ url }) => to(url.replace('/old', '/new')) });
      expect((await site.get('/old?utm_source=alice')).outcome).toBe('redirect-query');
      expect((await site.get('/old?utm_source=bob')).headers.location).toBe('/new?utm_source=bob');
    });

    it.each([
      ['utm_a%20b=alice', '/new?utm_a+b=alice'],
      ['utm_%2525=alice', '/new?utm_%2525=alice'],
      ['utm_a=alice', '/login?next=%2Fold%3Futm_a%3Dalice'],
    ])('finds %s in %s', async (pair, location) => {
      const site = await serve({ route, reply: to(location) });
      expect((await site.get(`/old?${pair}`)).outcome).toBe('redirect-query');
    });

    it.each(['/new', '/p/', '/p?page=1', 'http://www.shop.test/p', 'http://shop.test:8080/p'])(
      'stores one to %s',
      async (location) => {
        const site = await serve({ route, reply: to(location) });
        await site.get('/p?utm_source=mail', host);
        expect(await site.get('/p', host)).toMatchObject({ outcome: 'hit', headers: { location } });
      },
    );
  });
}

contract('redirects', (serve) => {
  it('does not store one to the very URL that was asked for', async () => {
    const site = await serve({ reply: to('/p?a=1') });
    expect((await site.get('/p?a=1')).outcome).toBe('redirect-loop');
  });

  it('passes on a Location that is no URL', async () => {
    const site = await serve({ reply: to('http://[') });
    expect(await site.get()).toMatchObject({ status: 301, headers: { location: 'http://[' } });
    expect(site.cacheErrors).toEqual([]);
  });
});
