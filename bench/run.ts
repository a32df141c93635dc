// Runs the benchmark, or one part of it. A wrong response fails the run.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { barChart } from './chart.js';
import { runRedis } from './redis/redis.js';
import { hasRedis, REDIS_MISSING } from './redis/redis-server.js';
import { cores } from './speed/pinning.js';
import { grouped } from './speed/report.js';
import { scriptCommand } from './speed/script.js';
import type { Settings } from './speed/settings.js';
import { runSpeed } from './speed/speed.js';

const USAGE = `Usage: npm run bench -- [speed [row ...]|store] [--only <row text>] [--against <built checkout>]
                        [--rounds n] [--seconds n] [--warm-up n] [--starts n] [--trace <file>] [--chart <file.svg>]
       npm run bench -- redis [--rounds n] [--seconds n] [--warm-up n] [--starts n]
       npm run bench -- memory [--only <row text>]
       npm run bench -- scale|tags|page
       npm run bench -- visitors --trace <file>`;
const MEMORY_PARTS = ['memory', 'scale'];
const FULL_ROUNDS = 5;

/** Whole, because wrk takes no fraction of a second. */
function count(option: string, value: string | undefined, fallback: number): number {
  if (value === undefined) return fallback;
  if (!/^[1-9]\d*$/.test(value)) throw new Error(`--${option} takes a whole number from 1, got "${value}"`);
  return Number(value);
}

function runScript(path: string, words: string[] = [], nodeFlags: string[] = []): void {
  const [program, ...rest] = scriptCommand(new URL(path, import.meta.url), words, nodeFlags);
  console.log();
  const { status } = spawnSync(program, rest, { stdio: 'inherit' });
  if (status !== 0) process.exitCode = status ?? 1;
}

function runMemoryPart(part: string, words: string[]): void {
  runScript(`memory/${part}.ts`, words, ['--expose-gc']);
}

function printMethod({ rounds, seconds, warmUp, starts }: Settings): void {
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`);
  console.log(
    cores
      ? `Both servers of a row at once on core ${cores.server}, load on core ${cores.load}`
      : 'Not pinned: that needs taskset and two cores',
  );
  console.log(
    `Requests a CPU second: median (lowest to highest) of ${rounds} x ${seconds} s, after ${warmUp} s of warm-up`,
  );
  if (starts > 1) console.log(`The rounds of ${starts} such starts are taken together`);
  if (rounds < FULL_ROUNDS)
    console.log(`Fewer than ${FULL_ROUNDS} rounds: these figures are only a rough guide`);
}

async function main(args: string[]): Promise<void> {
  const [first = '', ...rest] = args;
  if (first === '--help') return console.log(USAGE);
  if (first === 'tags' && rest.length === 0) return runScript('tags/tags.ts');
  if (first === 'page' && rest.length === 0) return runScript('page.ts');
  if (first === 'visitors') return runScript('visitors/visitors.ts', rest);
  // That part takes its text bare.
  if (first === 'memory' && rest[0] === '--only') rest.shift();
  if (MEMORY_PARTS.includes(first)) return runMemoryPart(first, rest);

  const text = { type: 'string' } as const;
  const { positionals, values } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      only: text,
      rounds: text,
      seconds: text,
      'warm-up': text,
      starts: text,
      against: text,
      trace: text,
      chart: text,
    },
  });
  // Only the speed part has rows to choose from here.
  const [part = (values.only ?? values.against) === undefined ? 'all' : 'speed', ...names] = positionals;
  if (!['all', 'speed', 'store', 'redis'].includes(part) || (part !== 'speed' && names.length > 0))
    throw new Error(USAGE);
  if (part === 'redis' && (values.only ?? values.against) !== undefined) throw new Error(USAGE);
  const settings: Settings = {
    rounds: count('rounds', values.rounds, FULL_ROUNDS),
    seconds: count('seconds', values.seconds, 1),
    warmUp: count('warm-up', values['warm-up'], 10),
    starts: count('starts', values.starts, 1),
    names: part === 'store' ? ['store'] : names,
    against: values.against,
    only: values.only?.toLowerCase() ?? '',
    trace: values.trace,
  };

  printMethod(settings);
  if (part === 'redis') return runRedis(settings);
  const panels = await runSpeed(settings);
  if (values.chart !== undefined) {
    const title = 'Requests a CPU second (higher is better)';
    writeFileSync(values.chart, barChart({ title, panels, columns: 2, format: grouped }));
  }
  if (part !== 'all') return;
  if (hasRedis()) await runRedis(settings);
  else console.log(`\nRedis tier: skipped. ${REDIS_MISSING}`);
  runScript('tags/tags.ts');
  for (const name of MEMORY_PARTS) runMemoryPart(name, []);
}

await main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
