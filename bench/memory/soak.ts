// Mixed traffic on Express and Koa at once, over loopback: five minutes, or `--seconds`.
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { median } from '../median.js';
import { liveBytes } from './heap.js';
import { count, megabytes, printTable, type Row } from './report.js';
import { expressApp, koaApp } from './soak-apps.js';
import { MAX_BYTES, Soak } from './soak-run.js';

const SAMPLES = 15;
/** Long enough for handlers whose clients have left to end. */
const SETTLE_MS = 150;
const MAX_DRIFT = MAX_BYTES / 2;

const { values } = parseArgs({ options: { seconds: { type: 'string', default: '300' } } });
const seconds = Number(values.seconds);
if (!(seconds > 0 && seconds < Infinity))
  throw new Error(`--seconds must be positive, not ${values.seconds}`);

/** Less what the caches are charged for, which rises and falls with each purge. A leak is never charged. */
async function unchargedBytes(soaks: readonly Soak[]): Promise<number> {
  const live = await liveBytes();
  return soaks.reduce((bytes, { cache }) => bytes - cache.stats().bytes, live);
}

function zeroRow(name: string, figure: number): Row {
  return { name, figure: count(figure), target: '0', met: figure === 0 };
}

function rowsOf(name: string, { cache, outcomes, purges, waiting, errors }: Soak): Row[] {
  const { hits, misses, stale, coalesced, evictions, bytes } = cache.stats();
  const { failed: failures, hungUp } = outcomes;
  const mix = Object.entries({
    hits,
    misses,
    stale,
    coalesced,
    evictions,
    failures,
    'hang-ups': hungUp,
    purges,
  });
  return [
    {
      name: `${name}: traffic`,
      figure: mix.map(([kind, times]) => `${count(times)} ${kind}`).join(', '),
      target: 'some of each',
      met: mix.every(([, times]) => times > 0),
    },
    zeroRow(`${name}: wrong or purged bodies`, outcomes.wrong),
    zeroRow(`${name}: broken responses`, outcomes.broken),
    zeroRow(`${name}: requests left waiting`, waiting),
    zeroRow(`${name}: kinds of fault reported by the cache`, errors.size),
    {
      name: `${name}: charged at the end`,
      figure: megabytes(bytes),
      target: `${megabytes(MAX_BYTES)} or less`,
      met: bytes <= MAX_BYTES,
    },
  ];
}

/** The first third is warm-up; the last is compared with the second. */
function driftRow(samples: readonly number[]): Row {
  const third = SAMPLES / 3;
  const before = median(samples.slice(third, -third));
  const after = median(samples.slice(-third));
  return {
    name: 'Memory beside the budgets, middle third to last',
    figure: `${megabytes(before)} → ${megabytes(after)}`,
    target: `grows by ${megabytes(MAX_DRIFT)} or less`,
    met: after - before <= MAX_DRIFT,
  };
}

const named = Object.entries({ Express: new Soak(expressApp), Koa: new Soak(koaApp) });
const soaks = named.map(([, soak]) => soak);
const samples: number[] = [];

await Promise.all(soaks.map((soak) => soak.open()));
const start = performance.now();
for (let sample = 1; sample <= SAMPLES; sample++) {
  await Promise.all(soaks.map((soak) => soak.runUntil(start + (seconds * 1000 * sample) / SAMPLES)));
  await sleep(SETTLE_MS);
  samples.push(await unchargedBytes(soaks));
}
const rows = [...named.flatMap(([name, soak]) => rowsOf(name, soak)), driftRow(samples)];
printTable(`Soak of ${seconds} s`, rows);
for (const soak of soaks) for (const error of soak.errors) console.error(error);
await Promise.all(soaks.map((soak) => soak.close()));
