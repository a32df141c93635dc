import { Controller, Get } from '@nestjs/common';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Cached } from '../../../src/adapters/nest.js';
import { serve } from './support.js';

// A cookie that is not ignored brings a hint.
beforeEach(() => void vi.spyOn(process, 'emitWarning').mockImplementation(() => {}));
afterEach(() => vi.mocked(process.emitWarning).mockRestore());

function serveWith(shared, own) {
  @Controller()
  @Cached({ ttl: '1m', ...shared })
  class Pages {
    @Get()
    @Cached(own)
    page() {
      return 'page';
    }
  }
  return serve({ controllers: [Pages] });
}

/** Whether the request gets what a plain one has stored. */
async function shares(site, url, headers = {}) {
  await site.get('/');
  return (await site.get(url, headers)).outcome === 'hit';
}

it.each(['credentialHeaders', 'vary', 'credentialCookies', 'keepQuery'])('adds up %s', async (option) => {
  const site = await serveWith({ [option]: 'x-a, x-b' }, { [option]: ['x-c'] });
  const sharedWith = (name) => {
    if (option === 'keepQuery') return shares(site, `/?${name}=1`);
    return shares(site, '/', option === 'credentialCookies' ? { cookie: `${name}=1` } : { [name]: '1' });
  };
  for (const name of ['x-a', 'x-b', 'x-c']) expect(await sharedWith(name)).toBe(false);
  expect(await sharedWith('x-other')).toBe(true);
});

it.each([
  ['x-a-key', ['x-b-key']],
  [true, ['x-b-key']],
  [false, ['x-a-key', 'x-b-key']],
  ['x-a-key', 'true'],
])('adds up ignoreHeaders of %j and %j', async (shared, own) => {
  const site = await serveWith({ ignoreHeaders: shared }, { ignoreHeaders: own });
  expect(await shares(site, '/', { 'x-a-key': '1', 'x-b-key': '1' })).toBe(true);
});

it.each([
  ['a', ['b']],
  [() => 'a', 'b'],
  [['a'], (_req, { status }) => (status === 200 ? ['b'] : [])],
  [() => ['a', 'b'], () => undefined],
])('adds up tags: %#', async (shared, own) => {
  const site = await serveWith({ tags: shared }, { tags: own });
  for (const tag of ['a', 'b']) {
    await site.get('/');
    expect(await site.cache.purge({ tag })).toBe(1);
  }
});

it('reports a tags callback that is async', async () => {
  const site = await serveWith({ tags: 'a' }, { tags: () => Promise.reject(new Error('late')) });
  expect(await shares(site, '/')).toBe(false);
  expect(site.errors[0].message).toContain('a promise');
});

it.each([
  [{ ignoreCookies: 'a' }, { ignoreCookies: 'b' }, '/', { cookie: 'a=1' }],
  [{ ignoreQuery: 'a' }, { ignoreQuery: 'b' }, '/?a=1', {}],
  [{ statuses: 200 }, { statuses: 404 }, '/', {}],
  [{ methods: 'GET' }, { methods: 'HEAD' }, '/', {}],
])('replaces %j with %j', async (shared, own, url, headers) => {
  expect(await shares(await serveWith(shared, own), url, headers)).toBe(false);
});
