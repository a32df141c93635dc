import { expect, it } from 'vitest';
import { contract, type Site } from '../support/index.js';

const member = (groups: string) => ({ headers: { 'cache-groups': groups } });

async function invalidate(site: Site, groups: string, { method = 'POST', status = 200, headers = {} } = {}) {
  site.replyWith({ status, headers: { 'cache-group-invalidation': groups } });
  await site.send('/write', { method, headers });
  site.replyWith({});
}

contract('cache groups', (serve) => {
  it.each([200, 500])('purges the groups that a write answered with %i names', async (status) => {
    const site = await serve({ reply: ({ url }) => member(`"all", "${url}"`) });
    const urls = ['/a', '/b', '/B', '/c'];
    for (const url of urls) await site.get(url);
    await invalidate(site, '"/a", "/b"', { status });
    const answers = await Promise.all(urls.map((url) => site.get(url)));
    expect(answers.map(({ outcome }) => outcome)).toEqual(['stored', 'stored', 'hit', 'hit']);
  });

  it.each(['host', 'x-forwarded-host'])('stays within the %s', async (name) => {
    const site = await serve({ reply: member('"g"') });
    for (const host of ['a.test', 'b.test']) await site.get('/', { [name]: host });
    await invalidate(site, '"g"', { headers: { [name]: 'A.test' } });
    expect((await site.get('/', { [name]: 'a.test' })).outcome).toBe('stored');
    expect((await site.get('/', { [name]: 'b.test' })).outcome).toBe('hit');
  });

  it.each([
    ['GET', true],
    ['OPTIONS', true],
    ['POST', false],
  ])('ignores the invalidation on %s with purgeOnWrite %s', async (method, purgeOnWrite) => {
    const site = await serve({ route: { ttl: '1m', purgeOnWrite }, reply: member('"g"') });
    await site.get();
    await invalidate(site, '"g"', { method });
    expect((await site.get()).outcome).toBe('hit');
  });

  it('keeps a group and a tag of the same name apart', async () => {
    const site = await serve({ reply: member('"g"') });
    await site.get('/grouped');
    expect(await site.cache.purge({ tag: 'g' })).toBe(0);
    site.replyWith({ headers: { 'cache-tag': 'g' } });
    await site.get('/tagged');
    await invalidate(site, '"g"');
    expect((await site.get('/tagged')).outcome).toBe('hit');
  });

  it('stores and purges by a name that is longer than a tag may be', async () => {
    const long = (end: string) => `"${'x'.repeat(300)}${end}"`;
    const site = await serve({ reply: ({ url }) => member(long(url)) });
    for (const url of ['/a', '/b']) await site.get(url);
    await invalidate(site, long('/a'));
    expect((await site.get('/a')).outcome).toBe('stored');
    expect((await site.get('/b')).outcome).toBe('hit');
  });

  it('outruns a fill that has not yet named its group', async () => {
    const site = await serve({ reply: member('"g"') });
    const handler = site.hold();
    const before = await site.start();
    await invalidate(site, '"g"');
    handler.open();
    await before.answer;
    expect((await site.get()).outcome).toBe('stored');
  });
});
