import { describe, expect, it } from 'vitest';
import { contract, gate, nextTurn, type Reply, type Site, warnings } from '../support/index.js';

const POST = { method: 'POST' };
const PAGES = ['/a', '/a?page=2', '/a?/save', '/b', '/b?page=2', '/a/child'];

async function fill(site: Site) {
  for (const url of PAGES) await site.get(url);
}

/** Which of the pages a write takes. */
async function takenBy(site: Site, url: string, reply: Reply = {}) {
  await fill(site);
  site.replyWith(({ method }) => (method === 'GET' ? {} : reply));
  await site.send(url, POST);
  const taken: string[] = [];
  for (const page of PAGES) if ((await site.get(page)).outcome !== 'hit') taken.push(page);
  return taken;
}

contract('writes', (serve) => {
  describe('with a query', () => {
    const queryWarnings = () => warnings().filter((text) => text.includes("purgeOnWrite: 'url'"));

    it('purge their path with every query', async () => {
      expect(await takenBy(await serve(), '/a?/save')).toEqual(['/a', '/a?page=2', '/a?/save']);
    });

    it.each(['location', 'content-location'])('purge the path of %s with every query', async (name) => {
      const reply = { status: 201, headers: { [name]: '/b?saved=1' } };
      expect(await takenBy(await serve(), '/c', reply)).toEqual(['/b', '/b?page=2']);
    });

    it("purge exact URLs with purgeOnWrite: 'url'", async () => {
      const site = await serve({ route: { ttl: '1m', purgeOnWrite: 'url' } });
      const reply = { status: 201, headers: { location: '/b?page=2' } };
      expect(await takenBy(site, '/a?/save', reply)).toEqual(['/a?/save', '/b?page=2']);
      expect(queryWarnings()).toEqual([]);
    });

    it('warn once if they take several entries and the option is unset', async () => {
      const site = await serve();
      await takenBy(site, '/a?/save');
      await takenBy(site, '/b?/save');
      expect(queryWarnings()).toHaveLength(1);
      expect(process.emitWarning).toHaveBeenCalledWith(
        expect.anything(),
        expect.objectContaining({ code: 'STILLWARM_WRITE_QUERY' }),
      );
    });

    it.each([
      ['that takes one entry', {}, '/a/child?/save'],
      ['without a query', {}, '/a'],
      ['with purgeOnWrite: true', { purgeOnWrite: true }, '/a?/save'],
    ])('do not warn of a write %s', async (_name, route, url) => {
      expect(await takenBy(await serve({ route: { ttl: '1m', ...route } }), url)).not.toEqual([]);
      expect(queryWarnings()).toEqual([]);
    });
  });

  describe('whose client has left', () => {
    async function abandoned(reply: Reply = {}) {
      const site = await serve({ cache: { waitTimeout: '1m' }, route: { ttl: '1h' } });
      await fill(site);
      const handler = gate();
      site.replyWith(({ method }) => (method === 'GET' ? {} : handler.opened.then(() => reply)));
      await (await site.start('/a?/save', POST)).hangUp();
      const end = () => {
        handler.open();
        return nextTurn();
      };
      return { site, end };
    }

    it('send their path past the cache until they end', async () => {
      const { site, end } = await abandoned();
      for (const url of ['/a', '/a', '/a?page=2'])
        expect((await site.get(url)).outcome).toBe('write-pending');
      expect((await site.get('/b')).outcome).toBe('hit');
      await end();
      expect((await site.get('/a')).outcome).toBe('stored');
      expect((await site.get('/a')).outcome).toBe('hit');
    });

    it('hold their path no longer than waitTimeout, and still purge at a later end', async () => {
      const { site, end } = await abandoned();
      site.clock.advance('59s');
      expect((await site.get('/a?new')).outcome).toBe('write-pending');
      site.clock.advance('1s');
      expect((await site.get('/a?new')).outcome).toBe('stored');
      await end();
      expect((await site.get('/a?new')).outcome).toBe('stored');
    });

    it('purge nothing if they end in a 4xx', async () => {
      const { site, end } = await abandoned({ status: 403 });
      await end();
      expect(await site.get('/a')).toMatchObject({ body: 'call 1', outcome: 'hit' });
    });
  });
});

contract('purging a pasted URL', (serve) => {
  it.each([
    ['https://bücher.example/a', 'xn--bcher-kva.example', '/a'],
    ['https://BÜCHER.example:8443/a#top', 'xn--bcher-kva.example:8443', '/a'],
    ['https://пример.example/я?q=ü', 'xn--e1afmkfd.example', '/%D1%8F?q=%C3%BC'],
    ['http://例え.example/a b', 'xn--r8jz45g.example', '/a%20b'],
  ])('finds %s', async (url, host, path) => {
    const site = await serve();
    await site.get(path, { host });
    await site.get(path, { host: 'other.example' });
    expect(await site.cache.purge({ url })).toBe(1);
    expect((await site.get(path, { host })).outcome).toBe('stored');
  });
});

contract('a newer response that cannot be stored', (serve) => {
  const refresh = (req) => 'x-refresh' in req.headers;
  const manyTags = Array.from({ length: 1025 }, (_, index) => `t${index}`);
  const tags = (_req, { headers }) => (headers['x-many-tags'] ? manyTags : []);

  describe.each<[string, Reply]>([
    ['is too large', { body: 'x'.repeat(20_000) }],
    ['has too many tags', { headers: { 'x-many-tags': '1' } }],
    ['sets a cookie', { headers: { 'set-cookie': 'seen=1' } }],
  ])('as it %s', (_name, reply) => {
    async function filled() {
      const route = { ttl: '1m', staleWhileRevalidate: '1h', refresh, tags } as const;
      const site = await serve({ cache: { maxEntryBytes: 10_000 }, route });
      await site.get();
      expect((await site.get()).outcome).toBe('hit');
      site.replyWith(reply);
      return site;
    }

    it('withdraws the stale entry', async () => {
      const site = await filled();
      site.clock.advance('61s');
      expect((await site.get()).body).toBe('call 1');
      expect((await site.get()).body).not.toBe('call 1');
    });

    it('withdraws the fresh entry on a refresh', async () => {
      const site = await filled();
      await site.get('/', { 'x-refresh': '1' });
      expect((await site.get()).body).not.toBe('call 1');
    });
  });

  it.each([
    ['carries credentials', 'GET', { authorization: 'Bearer editor' }],
    ['carries a token-like header', 'GET', { 'x-refresh-token': 'f3a9c1d27be84056a1c9' }],
    ['is a HEAD', 'HEAD', {}],
  ])('removes the entry when a refresh %s', async (_name, method, headers) => {
    const site = await serve({ route: { ttl: '1m', refresh } });
    await site.get();
    await site.send('/', { method, headers: { 'x-refresh': '1', ...headers } });
    expect(await site.get()).toMatchObject({ body: 'call 3', outcome: 'stored' });
  });
});
