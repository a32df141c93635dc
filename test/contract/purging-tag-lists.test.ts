import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, it, onTestFinished, vi } from 'vitest';
import { internalsOf } from '../../src/cache.js';
import type { CacheEvents } from '../../src/index.js';
import { contract } from '../support/index.js';

contract('purging a list of tags', (serve) => {
  async function filled() {
    const site = await serve({
      route: { ttl: '1m', staleIfError: '1h' },
      reply: ({ url }) => ({ headers: { 'cache-tag': url.slice(1) } }),
    });
    for (const url of ['/a', '/b', '/c']) await site.get(url);
    return site;
  }

  it('takes each tag from the call on, and leaves the rest', async () => {
    const site = await filled();
    const purged = site.cache.purge({ tag: ['a', 'b'] });
    expect(site.cache.stats().entries).toBe(1);
    expect(await purged).toBe(2);
    expect((await site.get('/c')).outcome).toBe('hit');
  });

  it('takes nothing for an empty list', async () => {
    const { cache } = await filled();
    expect(await cache.purge({ tag: [] })).toBe(0);
    expect(cache.stats().entries).toBe(3);
  });

  it('keeps softly purged entries for failures', async () => {
    const site = await filled();
    await site.cache.purge({ tag: ['a', 'b'] }, { soft: true });
    site.replyWith({ status: 500 });
    for (const url of ['/a', '/b']) expect((await site.get(url)).cacheStatus).toContain('stale-if-error');
  });

  it('asks for each tag to be purged everywhere', async () => {
    const { cache } = await filled();
    const purge = vi.spyOn(internalsOf(cache).purger, 'purge');
    await cache.purge({ tag: ['a', 'b'] }, { everywhere: true });
    expect(purge.mock.calls.map(([, everywhere]) => everywhere)).toEqual([true, true]);
  });

  it('publishes one event for each distinct tag', async () => {
    const { cache } = await filled();
    const targets: unknown[] = [];
    const listen = (event: unknown) => targets.push((event as CacheEvents['stillwarm:purge']).target);
    subscribe('stillwarm:purge', listen);
    onTestFinished(() => void unsubscribe('stillwarm:purge', listen));
    await cache.purge({ tag: ['a', 'b', 'a'] });
    expect(targets).toEqual([{ tag: 'a' }, { tag: 'b' }]);
  });

  it.each([
    [{ tag: ['a', ''] }, {}],
    [{ tag: ['a', 7] }, {}],
    [{ tag: ['a', ['b']] }, {}],
    [{ tag: ['a'], url: '/b' }, {}],
    [{ tag: [] }, { soft: 'yes' }],
  ])('rejects %j with %j before it purges anything', async (target, options) => {
    const { cache } = await filled();
    await expect(cache.purge(target as never, options as never)).rejects.toMatchObject({
      code: 'ERR_STILLWARM_INVALID_OPTION',
    });
    expect(cache.stats().entries).toBe(3);
  });
});
