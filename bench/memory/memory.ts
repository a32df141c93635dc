// Is `maxBytes` real? An argument picks the cases whose name contains it.
import { CASES, type MemoryCase } from './cases.js';
import { isolated } from './isolate.js';
import { count, megabytes, printCases, type Row } from './report.js';
import { STALLED_CASES, type StalledCase } from './stalled-cases.js';
import type { Weight } from './weigh.js';
import type { StalledWeight } from './weigh-stalled.js';

const FLOOR = 0.7;
const CEILING = 1.25;
/** `maxBytes` for entries, and as much again for captures. */
const STALLED_CEILING = 2;

function rowOf({ name, maxBytes, isFlood }: MemoryCase): Row {
  const { grown, entries } = isolated<Weight>(new URL('./weigh.ts', import.meta.url), name);
  const ratio = grown / maxBytes;
  return {
    name,
    figure: `${ratio.toFixed(2)} × ${megabytes(maxBytes)} (${count(entries)} entries)`,
    target: isFlood ? `${CEILING} or less` : `${FLOOR} to ${CEILING}`,
    met: ratio <= CEILING && (isFlood === true || ratio >= FLOOR),
  };
}

function stalledRowOf({ name, maxBytes }: StalledCase): Row {
  const { cached, uncached } = isolated<StalledWeight>(new URL('./weigh-stalled.ts', import.meta.url), name);
  const ratio = (cached - uncached) / maxBytes;
  return {
    name,
    figure: `${ratio.toFixed(2)} × ${megabytes(maxBytes)} (${megabytes(cached)}, less ${megabytes(uncached)} with no cache)`,
    target: `${STALLED_CEILING} or less`,
    met: ratio <= STALLED_CEILING,
  };
}

printCases('Memory growth against `maxBytes`', [...CASES, ...STALLED_CASES], (test) =>
  'app' in test ? stalledRowOf(test) : rowOf(test),
);
