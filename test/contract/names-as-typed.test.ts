import { expect, it } from 'vitest';
import { contract } from '../support/index.js';

contract('names as people type them', (serve) => {
  const siteWith = (route, rest = {}) => serve({ route: { ttl: '1m', ...route }, ...rest });

  it.each([
    [{ credentialCookies: 'who, remember,' }, { cookie: 'remember=1' }],
    [{ credentialCookies: ['a,b', ' app:who '] }, { cookie: 'app:who=1' }],
    [{ credentialCookies: 'app%3Awho' }, { cookie: 'app%3Awho=1' }],
    [{ credentialHeaders: 'X-Tenant, X-Member' }, { 'x-member': '1' }],
    [{ vary: 'X-Lang, X-Currency' }, { 'x-currency': 'eur' }],
    [{ ignoreCookies: 'false' }, { cookie: 'false=1' }],
    [{ sameForEveryone: 'false' }, { authorization: 'ada' }],
  ])('with %j keeps the page for %j from others', async (route, headers) => {
    const site = await siteWith(route);
    await site.get('/', headers);
    await site.get('/');
    expect(site.calls).toBe(2);
  });

  it.each([
    [{ ignoreCookies: 'true' }, '/', { cookie: '_ga=1' }],
    [{ ignoreCookies: ['_ga, _gid', ' _hj*'] }, '/', { cookie: '_ga=1; _gid=2; _hjx=3' }],
    [{ ignoreHeaders: 'X-Page-Key, x-cdn-*' }, '/', { 'x-page-key': '1', 'x-cdn-secret': '2' }],
    [{ ignoreQuery: ' TRUE ' }, '/?a=1', {}],
    [{ ignoreQuery: 'filter[a], utm_*' }, '/?filter[a]=1&utm_source=x', {}],
    [{ sameForEveryone: 'true', methods: 'get, head' }, '/', { authorization: 'ada' }],
  ])('with %j has a hit for %s %j', async (route, url, headers) => {
    const site = await siteWith(route);
    await site.get('/');
    expect((await site.get(url, headers)).outcome).toBe('hit');
  });

  it.each([
    ['page, sort', 'sort'],
    ['page sort', 'sort'],
    ['page size', 'page+size'],
    ['fields[a,b],page', 'fields[a,b]'],
    ['filter%5Ba%5D', 'filter[a]'],
  ])('with keepQuery %j keeps %s in the key', async (keepQuery, name) => {
    const site = await siteWith({ keepQuery });
    for (const query of [`${name}=1`, `${name}=2`, `${name}=2&other=1`]) await site.get(`/?${query}`);
    expect(site.calls).toBe(2);
  });

  it('reads statuses from a string', async () => {
    const site = await siteWith({ statuses: '200, 404' }, { reply: { status: 404 } });
    await site.get();
    expect((await site.get()).outcome).toBe('hit');
  });

  it.each([
    [' news ', { tag: 'news' }, 1],
    [' news ', { tag: ' news ' }, 1],
    [() => ['news\n'], { tag: ['other', ' news'] }, 1],
    ['a,b', { tag: 'a' }, 0],
    ['a,b', { tag: 'a,b' }, 1],
    [[], { url: ' /shop/7\n' }, 1],
    [[], { url: '/shop/*' }, 1],
    [[], { url: '/sho/*' }, 0],
    [[], { url: '/shop/%2A' }, 0],
    [[], { prefix: ' /shop/* ' }, 1],
    [[], { all: 'true' }, 1],
  ])('with the tags %j purges %j: %i', async (tags, target, count) => {
    const site = await siteWith({ tags });
    await site.get('/shop/7');
    expect(await site.cache.purge(target, { soft: 'false' })).toBe(count);
  });

  it('purges a literal * that is escaped', async () => {
    const site = await serve();
    await site.get('/a*b');
    expect(await site.cache.purge({ url: '/a%2Ab' })).toBe(1);
  });
});
