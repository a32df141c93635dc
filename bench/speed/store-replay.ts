// Times get-or-set on one store. The benchmark starts it, and so can you, to profile it:
//   node --cpu-prof --import tsx bench/speed/store-replay.ts <stillwarm|lru-cache> [trace]
import { setImmediate as nextTurn } from 'node:timers/promises';
import { readTrace } from '../trace.js';
import { importBuilt, THIS_CHECKOUT } from './build.js';
import { ownCpuSeconds } from './cpu.js';
import { peer } from './peers.js';
import { syntheticTrace } from './synthetic-trace.js';

const ALONE_SECONDS = 5;
const TTL_MS = 3_600_000;
/** Of the trace's distinct bytes. */
const BUDGET_SHARE = 0.1;

const [name, path = '', checkout = THIS_CHECKOUT] = process.argv.slice(2);
if (name !== 'stillwarm' && name !== 'lru-cache') {
  console.error('Usage: store-replay.ts <stillwarm|lru-cache> [trace] [checkout]');
  process.exit(2);
}

const { Store } = await importBuilt(checkout, 'store/index');
const trace = path === '' ? syntheticTrace() : readTrace(path);
const sizes = [...new Map(trace.map(({ id, size }) => [id, size])).values()];
const budget = Math.max(Math.floor(sizes.reduce((sum, size) => sum + size) * BUDGET_SHARE), 1);
// lru-cache's docs advise a `max`, so that it can allocate ahead. This one never binds before the budget does.
const max = Math.min(sizes.length, Math.ceil(budget / sizes.reduce((a, b) => Math.min(a, b))));

function stillwarmPass(): number {
  const store = new Store<string, true>({ maxBytes: budget, ttl: TTL_MS });
  let hits = 0;
  for (const { id, size } of trace) {
    if (store.get(id)) hits++;
    else store.set(id, true, { bytes: size });
  }
  return hits;
}

function lruCachePass(): number {
  const store = new (peer('lru-cache').LRUCache)<true>({ max, maxSize: budget, ttl: TTL_MS });
  let hits = 0;
  for (const { id, size } of trace) {
    if (store.get(id)) hits++;
    else store.set(id, true, { size });
  }
  return hits;
}

const pass = name === 'stillwarm' ? stillwarmPass : lruCachePass;

/** Resolves to the requests for each second of CPU time. */
async function replayFor(seconds: number): Promise<number> {
  const end = performance.now() + seconds * 1000;
  const start = ownCpuSeconds();
  let passes = 0;
  for (; performance.now() < end; passes++) {
    pass();
    // Pending timers would keep every finished store alive.
    await nextTurn();
  }
  return (passes * trace.length) / (ownCpuSeconds() - start);
}

if (process.send) {
  process.on('disconnect', () => process.exit());
  process.on('message', async (seconds) => process.send?.(await replayFor(Number(seconds))));
  process.send(pass());
} else {
  console.log(`${Math.round(await replayFor(ALONE_SECONDS))} requests a CPU second`);
}
