import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { addressOf } from '../../src/http/address.js';
import { createCache, Store } from '../../src/index.js';
import { parsePurge } from '../../src/purge/purge.js';
import { PurgeIndex } from '../../src/purge/purge-index.js';
import { contract, nextTurn } from '../support/index.js';

/** Each look at the time finds the turn's slice used up. */
function exhaustEverySlice() {
  let time = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (time += 10));
  onTestFinished(() => clock.mockRestore());
}

contract('purges that repeat', (serve) => {
  it.each([false, true])('take what was stored between them (soft: %s)', async (soft) => {
    const site = await serve({ route: { ttl: '1h', staleIfError: '1h', tags: ['all'] } });
    for (let page = 0; page < 120; page++) await site.get(`/${page}`);
    exhaustEverySlice();
    const purges = [site.cache.purge({ tag: 'all' }, { soft })];
    for (let repeat = 0; repeat < 5; repeat++) {
      expect((await site.get('/0')).outcome).toBe('stored');
      purges.push(...Array.from({ length: 50 }, () => site.cache.purge({ tag: 'all' }, { soft })));
    }
    const [first] = await Promise.all(purges);
    expect(first).toBe(120);
    for (const url of ['/0', '/119']) expect((await site.get(url)).outcome).toBe('stored');
  });

  it('take one host among many, and all hosts when none is named', async () => {
    const site = await serve({ route: { ttl: '1h' } });
    const senders = [
      { host: 'a.test' },
      { host: 'b.test' },
      { host: 'c.test' },
      { host: 'proxy', 'x-forwarded-host': 'b.test' },
      { host: 'proxy', 'x-forwarded-host': 'u,v,w,x,y,b.test' },
    ];
    const hits = async () => {
      const answers = await Promise.all(senders.map((headers) => site.get('/shop/item?x=1', headers)));
      return answers.map(({ outcome }) => Number(outcome === 'hit')).join('');
    };
    await site.get('/shop/item?x=1', senders[0]);
    await hits();
    for (const [target, left] of [
      [{ url: 'http://b.test/shop/item' }, '10100'],
      [{ url: 'http://a.test/shop/item?x=1' }, '01111'],
      [{ prefix: 'http://c.test/shop' }, '11011'],
      [{ prefix: '/shop' }, '00000'],
    ] as const) {
      await site.cache.purge(target);
      expect(await hits()).toBe(left);
    }
  });
});

it("offers one host's purge none of the other hosts' entries", () => {
  const index = new PurgeIndex(() => 0);
  for (let tenant = 0; tenant < 100; tenant++)
    index.add({ key: `${tenant}`, tags: [], address: addressOf('/items', { host: `t${tenant}.test` }, []) });
  const keys = (url) => [...index.candidates(parsePurge({ url }, {}) as never)].map(({ key }) => key);
  expect([keys('http://t0.test/items'), keys('http://t7.test/items')]).toEqual([['0'], ['7']]);
  expect(keys('/items')).toHaveLength(100);
});

describe('tracked values', () => {
  async function table(size: number, options = {}) {
    const cache = createCache({ autoTags: true });
    const loader = (id: number) => {
      cache.tag('table');
      return id;
    };
    const rows = cache.track('row', new Store({ maxEntries: size, ttl: '1h', loader, ...options }));
    for (let id = 0; id < size; id++) await rows.fetch(id);
    return { cache, rows };
  }

  it('are gone at once, and are freed over several turns', async () => {
    const onRemove = vi.fn();
    const { cache, rows } = await table(1000, { onRemove });
    exhaustEverySlice();
    const purged = cache.purge({ tag: 'table' });
    expect(rows.size).toBeGreaterThan(800);
    expect([rows.has(999), rows.get(998), rows.peek(997), rows.delete(996)]).toEqual([
      false,
      undefined,
      undefined,
      false,
    ]);
    await rows.fetch(995);
    expect([...rows.keys()]).toEqual([995]);
    await purged;
    expect([rows.size, onRemove.mock.calls.length]).toEqual([1, 1000]);
  });

  it('are walked twice for a thousand equal purges', async () => {
    const { cache } = await table(1000, { staleIfError: '1h' });
    exhaustEverySlice();
    let [turns, isDone] = [0, false];
    void Promise.all(Array.from({ length: 1000 }, () => cache.purge({ tag: 'table' }, { soft: true }))).then(
      () => {
        isDone = true;
      },
    );
    for (; !isDone; turns++) await nextTurn();
    // A turn has room for 100 steps here.
    expect(turns).toBeLessThan(30);
  });

  it('have the tags of a lazy query that their loader returns', async () => {
    const cache = createCache({ autoTags: true });
    // biome-ignore lint/suspicious/noThenProperty: a query builder runs when it is awaited.
    const query = { then: (resolve) => resolve(cache.tag('table') ?? 'row') };
    const rows = cache.track('row', new Store({ maxEntries: 1, loader: () => query as never }));
    expect(await rows.fetch(1)).toBe('row');
    await cache.purge({ tag: 'table' });
    expect(rows.size).toBe(0);
  });

  it("collect for their own cache inside another cache's load", async () => {
    const [one, other] = [createCache({ autoTags: true }), createCache({ autoTags: true })];
    const inner = other.track('inner', new Store({ maxEntries: 1, loader: () => one.tag('mine') ?? 1 }));
    const outer = one.track('outer', new Store({ maxEntries: 1, loader: () => inner.fetch(1) }));
    await outer.fetch(1);
    await other.purge({ tag: 'mine' });
    await one.purge({ tag: 'inner:1' });
    expect([inner.size, outer.size]).toEqual([1, 1]);
    await one.purge({ tag: 'mine' });
    expect(outer.size).toBe(0);
  });
});

it('reports a failed purge only if nobody awaits it', async () => {
  const onError = vi.fn();
  const cache = createCache({ onError });
  await expect(cache.purge({ url: 'awaited' })).rejects.toThrow(/awaited/);
  void cache.purge({ url: 'forgotten' });
  await expect
    .poll(() => onError.mock.calls.map(([error]) => error.message))
    .toEqual([expect.stringMatching(/forgotten/)]);
});
