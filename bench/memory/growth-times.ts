// Runs one growth case, named on the command line, at both sizes, and prints the CPU times as JSON.
import { createCache } from 'stillwarm';
import { median } from '../median.js';
import { FACTOR, GROWTH_CASES, type GrowthCase } from './growth-cases.js';
import { interleave } from './interleave.js';

/** CPU time for one job, in ms. */
export interface GrowthTimes {
  readonly small: number;
  readonly large: number;
}

const ROUNDS = 5;

async function cpuTime({ run }: GrowthCase, size: number): Promise<number> {
  const cache = createCache({ maxBytes: '256mb' });
  let microseconds = 0;
  await run(cache, size, async (work) => {
    const start = process.cpuUsage();
    await work();
    const { user, system } = process.cpuUsage(start);
    microseconds += user + system;
  });
  await cache.close();
  return microseconds / 1000;
}

/** The small job is repeated to the size of the large one, so that both meet their share of collections. */
async function sample(test: GrowthCase, which: keyof GrowthTimes): Promise<number> {
  if (which === 'large') return cpuTime(test, FACTOR * test.size);
  let total = 0;
  for (let i = 0; i < FACTOR; i++) total += await cpuTime(test, test.size);
  return total / FACTOR;
}

async function timeBoth(test: GrowthCase): Promise<GrowthTimes> {
  // So that neither size pays for compiling.
  await sample(test, 'small');
  const samples = await interleave(['small', 'large'], ROUNDS, (which) => sample(test, which));
  return { small: median(samples.get('small') ?? []), large: median(samples.get('large') ?? []) };
}

const named = GROWTH_CASES.find(({ name }) => name === process.argv[2]);
if (!named) throw new Error(`No growth case is named ${process.argv[2]}`);
console.log(JSON.stringify(await timeBoth(named)));
