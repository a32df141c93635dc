// Runs one memory case, named on the command line, and prints its weight as JSON.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Cache, createCache } from 'stillwarm';
import { cachedListener } from 'stillwarm/node';
import { CASES, type MemoryCase } from './cases.js';
import { MemoryClient } from './client.js';
import { liveBytes } from './heap.js';

export interface Weight {
  readonly grown: number;
  readonly entries: number;
}

const BUDGETS = 10;
const WARM_UP = { budgets: 1, steps: 5000 };

async function drive(test: MemoryCase, budgets: number, steps: number | undefined): Promise<Cache> {
  const cache = createCache({ maxBytes: test.maxBytes, policy: test.policy, dryRun: test.dryRun });
  const client = new MemoryClient(cachedListener(cache, test.handler, { ttl: '1h' }));
  let last = steps ?? Infinity;
  for (let i = 0; i < last; i++) {
    await test.step(client, i, cache);
    if (i % 100 === 0) await nextTurn();
    // The first eviction shows how many steps make a budget.
    if (last === Infinity && cache.stats().evictions > 0) last = i * (budgets + 1);
  }
  return cache;
}

/** So that compiled code is in the baseline, and no entry is. */
async function warmUp(test: MemoryCase): Promise<void> {
  const cache = await drive(test, WARM_UP.budgets, test.steps && WARM_UP.steps);
  await cache.purge({ all: true });
  await cache.close();
}

async function weigh(test: MemoryCase): Promise<Weight> {
  await warmUp(test);
  const baseline = await liveBytes();
  const cache = await drive(test, BUDGETS, test.steps);
  const grown = (await liveBytes()) - baseline;

  return { grown, entries: cache.stats().entries };
}

const named = CASES.find(({ name }) => name === process.argv[2]);
if (!named) throw new Error(`No memory case is named ${process.argv[2]}`);
console.log(JSON.stringify(await weigh(named)));
