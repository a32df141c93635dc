// Does ten times the job cost ten times the CPU? An argument picks the cases whose name contains it.
import { FACTOR, GROWTH_CASES, type GrowthCase } from './growth-cases.js';
import type { GrowthTimes } from './growth-times.js';
import { isolated } from './isolate.js';
import { count, printCases, type Row } from './report.js';

/** "About ten": a cost that goes with the square would be 100, and a larger heap adds some. */
const MAX_RATIO = 2 * FACTOR;

function rowOf({ name, size }: GrowthCase): Row {
  const { small, large } = isolated<GrowthTimes>(new URL('./growth-times.ts', import.meta.url), name);
  return {
    name: `${name} (${count(size)} → ${count(FACTOR * size)})`,
    figure: `${small.toFixed(1)} → ${large.toFixed(1)} ms (${(large / small).toFixed(1)} ×)`,
    target: `about ${FACTOR} ×, at most ${MAX_RATIO}`,
    met: large / small <= MAX_RATIO,
  };
}

printCases('CPU time for ten times the job', GROWTH_CASES, rowOf);
