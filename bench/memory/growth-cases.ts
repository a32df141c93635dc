import { ok, strictEqual } from 'node:assert';
import type { ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Cache, PurgeTarget } from 'stillwarm';
import { cachedListener } from 'stillwarm/node';
import { MemoryClient } from './client.js';

export interface GrowthCase {
  readonly name: string;
  /** The smaller of the two sizes. */
  readonly size: number;
  /** Does the job on an empty cache, and throws if the cache then holds what it should not. */
  readonly run: (cache: Cache, size: number, timed: Timed) => Promise<void>;
}

/** Runs the part of a case that counts. */
export type Timed = (work: () => Promise<unknown>) => Promise<void>;

type Request = [url: string, headers?: Record<string, string>];
type Order = 'oldest first' | 'newest first';

/** The larger size over the smaller. */
export const FACTOR = 10;
const FILLS = 500;
const PURGES = 2000;
/** The most that one key keeps. */
const MAX_VARIANTS = 32;

const times = <T>(size: number, make: (i: number) => T): T[] =>
  Array.from({ length: size }, (_, i) => make(i));
const page = (i: number): Request => [`/products/${i}`];
const variant = (i: number): Request => ['/products', { 'x-device': `device-${i}` }];
/** Requests with credentials do not wait for each other, and each fills if its response says `public`. */
const signedIn = (i: number): Request => ['/products', { cookie: `session=${i}` }];
const byTag = (i: number): PurgeTarget => ({ tag: `page:/products/${i}` });
const byUrl = (i: number): PurgeTarget => ({ url: `/products/${i}` });

/** Brings every request as far as its handler. The function that it returns lets the handlers end. */
async function beginFills(
  cache: Cache,
  requests: readonly Request[],
): Promise<(order?: Order) => Promise<void>> {
  const held: ServerResponse[] = [];
  const listener = cachedListener(cache, (_req, res) => held.push(res), {
    ttl: '1h',
    vary: ['x-device'],
    tags: (req) => [`page:${req.url}`],
  });
  const answers = requests.map((request) => new MemoryClient(listener).get(...request));
  await nextTurn();
  strictEqual(held.length, requests.length);
  return async (order = 'oldest first') => {
    for (const res of order === 'newest first' ? held.toReversed() : held) {
      res.setHeader('Cache-Control', 'public, max-age=3600').end('twenty bytes of body');
    }
    await Promise.all(answers);
    await nextTurn();
  };
}

function fillsOnOneKey(request: (i: number) => Request, order: Order, kept: number): GrowthCase['run'] {
  return async (cache, size, timed) => {
    await timed(async () => {
      const finish = await beginFills(cache, times(size, request));
      await finish(order);
    });
    strictEqual(cache.stats().entries, kept);
  };
}

/** The fills' ends are timed too, since a cache may put off a purge's work until then. */
function purgesDuringFills(
  request: (i: number) => Request,
  target: (i: number) => PurgeTarget,
  mostKept: (size: number) => number,
): GrowthCase['run'] {
  return async (cache, size, timed) => {
    const finish = await beginFills(cache, times(size, request));
    await timed(async () => {
      for (let i = 0; i < size; i++) await cache.purge(target(i));
      await finish();
    });
    // It may be fewer: a fill that outlasts very many purges is free to give up.
    ok(cache.stats().entries <= mostKept(size), 'A purged response was stored');
  };
}

/** Half of the purges meet a fill, and half of the fills a purge. */
function purgesOfHalf(target: (i: number) => PurgeTarget): GrowthCase['run'] {
  return purgesDuringFills(
    page,
    (i) => target(2 * i),
    (size) => size / 2,
  );
}

function purgesAtOnce(target: (i: number) => PurgeTarget): GrowthCase['run'] {
  return async (cache, size, timed) => {
    const finish = await beginFills(cache, times(size, page));
    await finish();
    strictEqual(cache.stats().entries, size);
    await timed(() => Promise.all(times(size, (i) => cache.purge(target(i)))));
    strictEqual(cache.stats().entries, 0);
  };
}

export const GROWTH_CASES: readonly GrowthCase[] = [
  {
    name: 'Fills on one key: a variant each, ending newest first',
    size: FILLS,
    run: fillsOnOneKey(variant, 'newest first', MAX_VARIANTS),
  },
  {
    name: 'Fills on one key: one variant, ending oldest first',
    // Each does so little that a scan of the others shows only among more of them.
    size: 4 * FILLS,
    run: fillsOnOneKey(signedIn, 'oldest first', 1),
  },
  { name: 'Purges during as many fills: by tag', size: FILLS, run: purgesOfHalf(byTag) },
  { name: 'Purges during as many fills: by URL', size: FILLS, run: purgesOfHalf(byUrl) },
  {
    name: 'Purges during as many fills: all of one URL',
    size: FILLS,
    run: purgesDuringFills(
      variant,
      () => ({ url: '/products' }),
      () => 0,
    ),
  },
  { name: 'Purges begun at once, of an entry each: by tag', size: PURGES, run: purgesAtOnce(byTag) },
  { name: 'Purges begun at once, of an entry each: by URL', size: PURGES, run: purgesAtOnce(byUrl) },
];
