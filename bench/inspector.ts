// How long does the inspector take to list a large cache, and do other requests have to wait for it?

import { strictEqual } from 'node:assert';
import { createServer } from 'node:http';
import { createCache } from 'stillwarm';
import { inspector } from 'stillwarm/inspect';
import { cachedListener } from 'stillwarm/node';
import { listenOnLoopback } from '../test/support/loopback.js';
import { median } from './median.js';
import { MemoryClient } from './memory/client.js';
import { collect } from './memory/heap.js';
import { count, printTable, type Row } from './memory/report.js';
import { longestStall } from './memory/stall.js';

const ENTRIES = 100_000;
const PAGES = ENTRIES / 25;
const USERS = 5000;
const ROUNDS = 7;
const MAX_TIME_MS = 500;
const MAX_STALL_MS = 50;
/** A prime, so that the entries do not arrive in the order of their paths. */
const STRIDE = 104_729;

const cache = createCache({ maxBytes: '1gb' });

/** With a query, two tags and, for every other one, a scope: all of which a search has to mask. */
async function fill(): Promise<void> {
  const client = new MemoryClient(
    cachedListener(cache, (_req, res) => res.end('twenty bytes of body'), {
      ttl: '1h',
      scope: (req) => req.headers.authorization,
      tags: (req) => ['catalogue', `product:${req.url?.split(/[/?]/)[2]}`],
    }),
  );
  for (let i = 0; i < ENTRIES; i++) {
    const url = `/products/${(i * STRIDE) % ENTRIES}?currency=eur&lang=en`;
    await client.get(url, i % 2 === 0 ? {} : { authorization: `user-${(i >> 1) % USERS}` });
  }
  strictEqual(cache.stats().entries, ENTRIES);
}

async function measure(origin: string, name: string, query: string, total: number): Promise<Row> {
  const times: number[] = [];
  const stalls: number[] = [];
  const list = async (): Promise<void> => {
    const start = performance.now();
    const page = (await (await fetch(`${origin}/?view=entries&${query}`)).json()) as { total: number };
    times.push(performance.now() - start);
    strictEqual(page.total, total);
  };
  for (let round = 0; round < ROUNDS; round++) stalls.push(await longestStall(list));
  const [time, stall] = [median(times), Math.max(...stalls)];
  return {
    name,
    figure: `${count(time)} ms, longest stall ${count(stall)} ms`,
    target: `${MAX_TIME_MS} ms, ${MAX_STALL_MS} ms`,
    met: time <= MAX_TIME_MS && stall <= MAX_STALL_MS,
  };
}

await fill();
const server = createServer(inspector(cache, { authorize: () => true }));
const origin = `http://127.0.0.1:${await listenOnLoopback(server)}`;
// Neither the garbage of filling nor the loading of `fetch` is the inspector's.
collect();
await (await fetch(origin)).text();

printTable(`The inspector with ${count(ENTRIES)} entries, median of ${ROUNDS}`, [
  await measure(origin, 'First page', 'page=1', ENTRIES),
  await measure(origin, 'Last page', `page=${PAGES}`, ENTRIES),
  await measure(origin, 'A search that finds one', 'search=/products/99999', 1),
  await measure(origin, 'A search that finds all', 'search=products', ENTRIES),
  await measure(origin, 'By path, first page', 'sort=url', ENTRIES),
  await measure(origin, 'By path, middle page', `sort=url&page=${PAGES / 2}`, ENTRIES),
  await measure(origin, 'By path, last page', `sort=url&page=${PAGES}`, ENTRIES),
]);
server.close();
