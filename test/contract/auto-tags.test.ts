import { expect, it } from 'vitest';
import { createCache, Store } from '../../src/index.js';
import { MAX_TAGS } from '../../src/purge/tags.js';
import { cached, contract, gate, middleware, type RouteOptions } from '../support/index.js';
import { randomFrom } from '../support/random.js';

const SEED = Number(process.env.TAGS_SEED ?? 1);

it('names `autoTags` where it is missing, and refuses what cannot be tracked', () => {
  const store = () => new Store<unknown, number>({ maxEntries: 9 });
  expect(() => createCache().tag('a')).toThrow(/autoTags/);
  expect(() => createCache().track('a', store())).toThrow(/autoTags/);
  const cache = createCache({ autoTags: true });
  const tracked = cache.track('a', store());
  expect(() => cache.track('b', tracked)).toThrow(/not tracked yet/);
  expect(() => cache.track('b', new Map() as never)).toThrow(/a Store/);
  expect(() => tracked.get({})).toThrow(/idOf/);
  expect(() => cache.tag('')).toThrow(/tag/);
});

contract('tags that collect themselves', (serve) => {
  /** A page's path lists the rows that it shows. A row's value is its revision. */
  async function shop(route: RouteOptions = { ttl: '1h' }) {
    const site = await serve({ route, cache: { autoTags: true } });
    const { cache, clock } = site;
    const revisions = new Map<string, number>();
    const options = { ttl: '10m', staleWhileRevalidate: '1m', maxEntries: 5000, now: clock.now } as const;
    const loader = async (id: string) => revisions.get(id) ?? 0;
    const rows = cache.track('row', new Store<string, number>({ ...options, loader }));
    site.replyWith(async ({ url }) => {
      const ids = url.slice(1).split(',');
      return { body: (await Promise.all(ids.map((id) => rows.fetch(id)))).join() };
    });
    function write(id: string, soft = false) {
      revisions.set(id, (revisions.get(id) ?? 0) + 1);
      return cache.purge({ tag: `row:${id}` }, { soft });
    }
    const body = async (url: string) => (await site.get(url)).body;
    return { site, cache, rows, options, revisions, write, body };
  }

  it('takes the value and the pages that read it, and no others', async () => {
    const { site, rows, write, body } = await shop();
    await Promise.all(['/a,b', '/b', '/a'].map(body));
    expect(await write('a')).toBe(2);
    expect([rows.has('a'), rows.has('b'), (await site.get('/b')).outcome]).toEqual([false, true, 'hit']);
    expect(await body('/a,b')).toBe('1,0');
  });

  it('counts what is read between two layers, each time', async () => {
    const between = middleware(() => void rows.get('a'));
    const layers = [cached({ ttl: '1h' }), between, cached({ ttl: '1h' })];
    const site = await serve({ layers, cache: { autoTags: true } });
    const rows = site.cache.track('row', new Store({ maxEntries: 9 }));
    for (let round = 0; round < 2; round++) {
      await site.get();
      expect(await site.cache.purge({ tag: 'row:a' })).toBe(1);
    }
  });

  it('keeps the tags of a previous value that the loader hands back', async () => {
    const { rows, write } = await shop();
    await rows.fetch('derived', () => rows.fetch('a'));
    await rows.fetch('derived', (_id, { previous }) => previous ?? 9, { freshFirst: true });
    await write('a');
    expect(rows.has('derived')).toBe(false);
  });

  it.each(['fails', 'is past the limit'])(
    'loads anew for a later caller if the outdated load %s',
    async (how) => {
      const { cache, rows, write } = await shop();
      const held = gate();
      const early = rows.fetch('derived', async () => {
        await held.opened;
        if (how !== 'fails') for (let i = 0; i <= MAX_TAGS; i++) cache.tag(`${i}`);
        cache.tag('row:source');
        return how === 'fails' ? Promise.reject(new Error('no such row')) : 0;
      });
      await write('source');
      const late = rows.fetch('derived', () => 1);
      held.open();
      await Promise.allSettled([early]);
      expect(await late).toBe(1);
    },
  );

  it('does not make a caller wait for a load that is known to be purged', async () => {
    const { rows, write } = await shop();
    void rows.fetch('a', () => new Promise(() => {}));
    await write('a');
    expect(await rows.fetch('a')).toBe(1);
  });

  it('refuses values whose tags are not known', async () => {
    const { cache, rows } = await shop();
    const warm = new Store({ maxEntries: 9, loader: () => 0 });
    await warm.fetch('a');
    expect(() => cache.track('warm', warm)).toThrow(/tags are not known/);
    expect(() => rows.load([])).toThrow(/keeps no tags/);
  });

  it('digests a long key, in the purge too', async () => {
    const { write, body } = await shop();
    const id = 'x'.repeat(300);
    await body(`/${id}`);
    expect([await write(id), await body(`/${id}`)]).toEqual([1, '1']);
  });

  it('keeps a page fresh no longer than its values, and collects in a refresh', async () => {
    const { site, rows, write, body } = await shop({ ttl: '1h', staleWhileRevalidate: '1h' });
    await rows.fetch('a');
    site.clock.advance('9m');
    await body('/a');
    site.clock.advance('3m');
    expect((await site.get('/a')).outcome).toBe('stale-while-revalidate');
    await expect.poll(async () => (await site.get('/a')).outcome).toBe('hit');
    expect([await write('a'), await body('/a')]).toEqual([1, '1']);
  });

  it('expires values by a soft purge, and empties them by `all`', async () => {
    const { cache, rows, write } = await shop();
    await rows.fetch('a');
    await write('a', true);
    expect([rows.get('a'), rows.get('a', { stale: true })]).toEqual([undefined, 0]);
    await cache.purge({ all: true });
    expect(rows.size).toBe(0);
  });

  it('lets a purge win that comes before the tag is collected', async () => {
    const { site, cache } = await shop();
    site.replyWith(async () => {
      await cache.purge({ tag: 'late' });
      cache.tag('late');
      return {};
    });
    await site.get();
    expect(cache.stats().entries).toBe(0);
  });

  it('gives a caller who comes after a purge nothing from a load that began before', async () => {
    const { cache, rows, revisions, write } = await shop();
    const held = gate();
    async function slow() {
      const revision = revisions.get('source') ?? 0;
      await held.opened;
      cache.tag('row:source');
      return revision;
    }
    const early = rows.fetch('derived', slow);
    await write('source');
    const late = rows.fetch('derived', slow);
    held.open();
    expect([await early, await late, rows.get('derived')]).toEqual([0, 1, 1]);
  });

  it('stores neither a value past the limit on tags, nor its reader', async () => {
    const { site, cache, rows } = await shop();
    function wide() {
      for (let i = 0; i < MAX_TAGS; i++) cache.tag(`${i}`);
      return 0;
    }
    site.replyWith(async () => ({ body: `${await rows.fetch('wide', wide)}` }));
    await site.get();
    expect([rows.size, cache.stats().entries]).toEqual([0, 0]);
  });

  it(`never serves old data after a purge (TAGS_SEED=${SEED})`, async () => {
    const random = randomFrom(SEED);
    const { site, cache, rows, options, revisions, write, body } = await shop();
    const dawdle = async () => {
      for (let turns = random(4); turns > 0; turns--) await new Promise(setImmediate);
    };
    async function row(id: string) {
      const revision = revisions.get(id) ?? 0;
      await dawdle();
      return revision;
    }
    async function pair(ids: string) {
      const values = [];
      for (const id of ids) values.push(await rows.fetch(id, row));
      await dawdle();
      return values;
    }
    const pairs = cache.track('pair', new Store<string, number[]>({ ...options, loader: pair }));
    site.replyWith(async ({ url }) => {
      const values = await Promise.all(
        url
          .slice(1)
          .split(',')
          .map((ids) => pairs.fetch(ids)),
      );
      await dawdle();
      return { body: values.flat().join() };
    });
    const pages = ['/ab,cd', '/ab', '/cd,ef', '/ef,ab', '/da'];

    async function read() {
      const [url, floors] = [pages[random(pages.length)] as string, new Map(revisions)];
      const shown = (await body(url)).split(',');
      for (const [i, id] of [...url.replace(/\W/g, '')].entries())
        expect(Number(shown[i]), `${id} in ${url}`).toBeGreaterThanOrEqual(floors.get(id) ?? 0);
    }
    async function actor() {
      for (let step = 0; step < 60; step++) {
        const choice = random(10);
        if (choice < 7) await read();
        else if (choice < 9) await write('abcdef'[random(6)] as string);
        else site.clock.advance(random(2) ? '5m' : '30s');
        await dawdle();
      }
    }
    await Promise.all(Array.from({ length: 6 }, actor));
    expect(cache.stats().hits).toBeGreaterThan(0);
  });
});
