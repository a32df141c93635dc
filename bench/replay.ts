// Replays a trace through each adapter. Exits with 1 on a wrong body, a broken budget or a dry run that is off,
// and with 2 if it cannot run.
import { parseArgs } from 'node:util';
import bytes from 'bytes';
import { createCache } from 'stillwarm';
import { adapters } from './adapters.js';
import { type Measurement, measure } from './measure.js';
import { readTrace } from './trace.js';

const USAGE =
  'Usage: npm run bench:replay -- <trace> --max-bytes <size> [--max-entry-bytes <size>] [--dry-run]';
const COLUMNS = ['adapter', 'hit ratio', 'handler calls', 'peak bytes', 'wrong bodies'];
const DRY_COLUMNS = ['dry run', 'points apart'];
const MOST_POINTS_APART = 1;

function printRow(cells: (string | number)[]): void {
  const [name = '', ...figures] = cells.map((cell) => cell.toLocaleString('en-US'));
  console.log(name.padEnd(8) + figures.map((figure) => figure.padStart(15)).join(''));
}

function fail(message: string, exitCode: number): void {
  console.error(message);
  process.exitCode = exitCode;
}

function checkSound(name: string, { wrongBodies, peakBytes }: Measurement, budget: number): void {
  if (wrongBodies > 0) fail(`${name}: ${wrongBodies} responses had the wrong body`, 1);
  if (peakBytes > budget) fail(`${name}: held ${peakBytes} bytes, over the budget of ${budget}`, 1);
}

async function main(): Promise<void> {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: {
      'max-bytes': { type: 'string' },
      'max-entry-bytes': { type: 'string' },
      'dry-run': { type: 'boolean' },
    },
  });
  const [path, ...extra] = positionals;
  const { 'max-bytes': maxBytes, 'max-entry-bytes': maxEntryBytes, 'dry-run': withDryRun } = values;
  if (path === undefined || extra.length > 0 || maxBytes === undefined) throw new Error(USAGE);

  // The caches come first: they refuse sizes such as '64m', which `bytes` would misread.
  const runs = Object.entries(adapters).map(([name, adapter]) => {
    return { name, adapter, cache: createCache({ maxBytes, maxEntryBytes }) };
  });
  const budget = bytes.parse(maxBytes.trim()) ?? 0;
  const trace = readTrace(path);

  console.log(`${trace.length.toLocaleString('en-US')} requests, ${budget.toLocaleString('en-US')} bytes\n`);
  const percentOf = (count: number): number => (100 * count) / trace.length;
  const ratioText = (hits: number): string => `${percentOf(hits).toFixed(2)}%`;
  printRow(withDryRun ? [...COLUMNS, ...DRY_COLUMNS] : COLUMNS);
  for (const { name, adapter, cache } of runs) {
    const real = await measure(trace, adapter, cache);
    const cells = [name, ratioText(real.hits), real.handlerCalls, real.peakBytes, real.wrongBodies];
    checkSound(name, real, budget);
    if (withDryRun) {
      const dry = await measure(trace, adapter, createCache({ maxBytes, maxEntryBytes, dryRun: true }));
      const apart = percentOf(Math.abs(dry.reportedHits - real.hits));
      cells.push(ratioText(dry.reportedHits), apart.toFixed(2));
      checkSound(`${name}, dry run`, dry, budget);
      if (dry.handlerCalls !== trace.length) fail(`${name}: the dry run answered requests itself`, 1);
      if (apart > MOST_POINTS_APART) fail(`${name}: the dry run is ${apart.toFixed(2)} points off`, 1);
    }
    printRow(cells);
  }
}

await main().catch((error: Error) => fail(error.message, 2));
