import { expect, it } from 'vitest';
import { createCache } from '../../src/index.js';
import { contract, type RouteOptions } from '../support/index.js';

it.each([
  ['64MiB', 64 * 2 ** 20],
  ['512 KiB', 512 * 2 ** 10],
  ['1.5gib', 1.5 * 2 ** 30],
])('reads %s as a size', (maxBytes, bytes) => {
  expect(createCache({ maxBytes }).stats().maxBytes).toBe(bytes);
});

it.each(['64Mi', '64iB'])('refuses %s as a size', (maxBytes) => {
  expect(() => createCache({ maxBytes })).toThrow(/maxBytes/);
});

it.each(['1h30', '1h soon', '1h-30m'])('refuses %s as a duration', (defaultTtl) => {
  expect(() => createCache({ defaultTtl })).toThrow(/defaultTtl/);
});

contract('options as people type them', (serve) => {
  it.each(['1h30m', '1h 30m'])('reads %s as a duration', async (ttl) => {
    const site = await serve({ route: { ttl } });
    await site.get();
    expect((await site.get()).cacheStatus).toContain('hit; ttl=5400');
  });

  it.each<[RouteOptions, string, Record<string, string>, string]>([
    [{ ignoreQuery: 'utm_*' }, '/?utm_source=mail', {}, 'hit'],
    [{ keepQuery: 'page' }, '/?ref=mail', {}, 'hit'],
    [{ keepQuery: 'page' }, '/?page=2', {}, 'stored'],
    [{ ignoreCookies: 'theme' }, '/', { cookie: 'theme=dark' }, 'hit'],
    [{ credentialCookies: 'sid' }, '/', { cookie: 'theme=dark' }, 'hit'],
    [{ credentialCookies: 'sid' }, '/', { cookie: 'sid=1' }, 'credentials'],
    [{ credentialHeaders: 'X-Tenant' }, '/', { 'x-tenant': 'a' }, 'credentials'],
    [{ vary: 'X-Size' }, '/', { 'x-size': 'large' }, 'stored'],
    [{ methods: 'GET' }, '/', {}, 'hit'],
    [{ statuses: 404 }, '/', {}, 'status'],
  ])('takes %j for a list of one: %s with %j is %s', async (route, url, headers, outcome) => {
    const site = await serve({ route: { ttl: '1m', ...route } });
    await site.get();
    expect((await site.get(url, headers)).outcome).toBe(outcome);
  });

  it.each([['news'], [() => 'news']])('takes %o for a list of one tag', async (tags) => {
    const site = await serve({ route: { ttl: '1m', tags } });
    await site.get();
    expect(await site.cache.purge({ tag: 'news' })).toBe(1);
  });

  it.each([
    ['/p/*', 3],
    ['/*', 4],
  ])('purges the prefix %s as it would without the star', async (prefix, taken) => {
    const site = await serve();
    for (const url of ['/p', '/p/1', '/p/1/reviews', '/pages']) await site.get(url);
    expect(await site.cache.purge({ prefix })).toBe(taken);
  });
});
