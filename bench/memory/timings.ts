// Times a cache of as many entries as the command line says, and prints the times as JSON.
import { strictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { createCache, type PurgeTarget, Store } from 'stillwarm';
import { median } from '../median.js';
import { collect } from './heap.js';
import { Shop } from './shop.js';
import { longestStall } from './stall.js';

export interface Timings {
  readonly microseconds: Record<string, number>;
  readonly stalls: Record<string, number>;
}

const ROUNDS = 21;
const REQUESTS = 1000;
const PURGED = 100;
/** A prime, so that hits land all over the cache and not in the processor's. */
const STRIDE = 104_729;

async function bytesPerEntry(): Promise<number> {
  const probe = new Shop(2 ** 30);
  await probe.fillTo(10_000);
  const { bytes, entries } = probe.cache.stats();
  await probe.cache.purge({ all: true });
  return bytes / entries;
}

async function timeRequests(request: (i: number) => Promise<void>): Promise<number> {
  const rounds: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    for (let i = 0; i < REQUESTS; i++) await request(round * REQUESTS + i);
    rounds.push(((performance.now() - start) * 1000) / REQUESTS);
  }
  return median(rounds);
}

async function timePurge(shop: Shop, target: PurgeTarget): Promise<number> {
  const rounds: number[] = [];
  for (let round = 0; round < 5 * ROUNDS; round++) {
    for (let i = 0; i < PURGED; i++) await shop.client.get(`/offers/today?page=${i}`);
    const start = performance.now();
    const purged = await shop.cache.purge(target);
    rounds.push((performance.now() - start) * 1000);
    strictEqual(purged, PURGED);
  }
  return median(rounds);
}

async function timeOperations(shop: Shop, size: number): Promise<Timings['microseconds']> {
  await shop.fillTo(size);
  collect();
  const hit = await timeRequests((i) => shop.getProduct((i * STRIDE) % size));
  strictEqual(shop.cache.stats().hits, ROUNDS * REQUESTS);
  const store = await timeRequests(() => shop.addProduct());
  strictEqual(shop.cache.stats().evictions, 0);
  while (shop.cache.stats().evictions === 0) await shop.addProduct();
  return {
    'A hit': hit,
    'A store': store,
    'A store that evicts': await timeRequests(() => shop.addProduct()),
    [`A purge of ${PURGED} by URL`]: await timePurge(shop, { url: '/offers/today' }),
    [`A purge of ${PURGED} by tag`]: await timePurge(shop, { tag: 'offers' }),
    [`A purge of ${PURGED} by prefix`]: await timePurge(shop, { prefix: '/offers' }),
  };
}

async function timeStalls(shop: Shop, size: number): Promise<Timings['stalls']> {
  const { cache } = shop;
  const clearings: Record<string, () => Promise<unknown>> = {
    'an expiry sweep': async () => {
      shop.expireAll();
      while (cache.stats().entries > 0) await sleep(10);
    },
    'a purge of all': () => cache.purge({ all: true }),
    'a purge of all by one tag': () => cache.purge({ tag: 'products' }),
    'a purge of all by one prefix': () => cache.purge({ prefix: '/products' }),
    '1,000 soft purges of one tag, then a hard one': async () => {
      await Promise.all(Array.from({ length: 1000 }, () => cache.purge({ tag: 'products' }, { soft: true })));
      await cache.purge({ tag: 'products' });
    },
  };
  const stalls: Timings['stalls'] = {};
  for (const [name, clear] of Object.entries(clearings)) {
    await shop.fillTo(size);
    // The garbage of filling is not the purge's. Its sweeping goes on in the background for a moment.
    collect();
    await sleep(500);
    stalls[name] = await longestStall(clear);
    strictEqual(cache.stats().entries, 0);
  }
  stalls['a purge of 100,000 tracked values'] = await timeTrackedPurge(100_000);
  return stalls;
}

async function timeTrackedPurge(size: number): Promise<number> {
  const cache = createCache({ autoTags: true });
  const values = cache.track(
    'value',
    new Store({
      maxEntries: size,
      loader(id: number) {
        cache.tag('table');
        return id;
      },
    }),
  );
  for (let id = 0; id < size; id++) await values.fetch(id);
  collect();
  await sleep(500);
  const stall = await longestStall(() => cache.purge({ tag: 'table' }));
  strictEqual(values.size, 0);
  return stall;
}

const size = Number(process.argv[2]);
// Room for the stores that are timed without eviction, and for the cache's fixed costs.
const shop = new Shop(Math.ceil((await bytesPerEntry()) * (size + (ROUNDS + 2) * REQUESTS)));
const timings: Timings = {
  microseconds: await timeOperations(shop, size),
  stalls: await timeStalls(shop, size),
};
console.log(JSON.stringify(timings));
