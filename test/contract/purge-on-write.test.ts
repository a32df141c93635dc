import { expect, it, vi } from 'vitest';
import { cached, contract, type RouteOptions, type Site, type SiteOptions } from '../support/index.js';

type PurgeOnWrite = RouteOptions['purgeOnWrite'];

const URLS = ['/', '/posts', '/posts?page=2', '/posts/1', '/posts/2', '/tagged'];
const POSTS = ['/posts', '/posts?page=2', '/posts/1'];

const layer = (purgeOnWrite: PurgeOnWrite) => cached({ ttl: '1m', purgeOnWrite });

async function purgedBy(site: Site, url: string, status = 200) {
  site.replyWith(({ url }) => ({ headers: { 'cache-tag': url } }));
  for (const one of URLS) await site.get(one);
  site.replyWith({ status, headers: { 'x-changed': '/tagged' } });
  await site.send(url, { method: 'DELETE' });
  site.replyWith({});
  const answers = await Promise.all(URLS.map((one) => site.get(one)));
  return URLS.filter((_url, index) => answers[index]?.outcome !== 'hit');
}

contract('purgeOnWrite', (serve) => {
  const nested = (outer: PurgeOnWrite, inner: PurgeOnWrite): SiteOptions => ({
    layers: [layer(outer)],
    routes: { '/posts/1': [layer(inner)] },
  });

  it.each<[PurgeOnWrite, string, string[]]>([
    [true, '/posts/1', ['/posts/1']],
    [false, '/posts/1', []],
    ['collection', '/posts/1', POSTS],
    ['collection', '/posts/1/', POSTS],
    ['collection', '/posts/9?next=/a/b', ['/posts', '/posts?page=2']],
    ['collection', '/tagged', ['/', '/tagged']],
    ['collection', '/', ['/']],
    [() => undefined, '/posts/1', ['/posts/1']],
    [() => ({ url: '/' }), '/posts/1', ['/', '/posts/1']],
    [() => [{ url: '/' }, { tag: ['/tagged'] }], '/posts/1', ['/', '/posts/1', '/tagged']],
    [(_req, { headers }) => [{ tag: `${headers['x-changed']}` }], '/posts/1', ['/posts/1', '/tagged']],
  ])('as %s, a write to %s purges %j', async (option, url, purged) => {
    const site = await serve({ layers: [layer(option)] });
    expect(await purgedBy(site, url)).toEqual(purged);
    expect(site.cacheErrors).toEqual([]);
  });

  it.each<PurgeOnWrite>(['collection', () => [{ all: true }]])(
    'as %s, ignores a failed write',
    async (option) => {
      expect(await purgedBy(await serve({ layers: [layer(option)] }), '/posts/1', 409)).toEqual([]);
    },
  );

  it.each<[PurgeOnWrite, PurgeOnWrite, string[]]>([
    ['collection', false, []],
    [false, 'collection', POSTS],
    [() => [{ all: true }], undefined, ['/posts/1']],
  ])('lets an outer %s yield to an inner %s', async (outer, inner, purged) => {
    expect(await purgedBy(await serve(nested(outer, inner)), '/posts/1')).toEqual(purged);
  });

  it('calls the function once, however many layers the write passes', async () => {
    const targets = vi.fn(() => [{ url: '/' }]);
    await purgedBy(await serve(nested(true, targets)), '/posts/1');
    expect(targets).toHaveBeenCalledOnce();
  });

  it.each<[string, () => unknown]>([
    ['throws', () => JSON.parse('{')],
    ['returns a bad target', () => [{ url: '/' }, { url: 'posts' }]],
    ['returns a promise', () => Promise.reject(new Error('late'))],
  ])('reports a function that %s, and still purges the URL', async (_name, targets) => {
    const site = await serve(nested(true, targets as PurgeOnWrite));
    expect(await purgedBy(site, '/posts/1')).toEqual(['/posts/1']);
    expect(site.cacheErrors).toMatchObject([{ code: 'ERR_STILLWARM_CALLBACK' }]);
  });
});
