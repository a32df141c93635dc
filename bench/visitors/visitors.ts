// What a visitor feels: a trace at a fixed arrival rate, against a handler that takes time.
// A missed target is a result; a wrong response is a failure.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { median } from '../median.js';
import { pathOf } from '../objects.js';
import { startChild } from '../speed/child.js';
import { grouped, verdict } from '../speed/report.js';
import { scriptCommand } from '../speed/script.js';
import { readTrace } from '../trace.js';
import { type Lane, sendArrivals } from './arrivals.js';
import {
  CONTENDERS,
  type ContenderName,
  type Counts,
  HANDLER_MS,
  LONGEST_REFILL_MS,
  REQUESTS_A_SECOND,
  SCENARIOS,
  type Scenario,
  WARM_CONCURRENCY,
} from './plan.js';

const USAGE = 'Usage: npm run bench -- visitors --trace <file>';
const COLUMNS = ['Contender', 'Wait for the handler', 'Median', '99th percentile', 'Handler calls', 'Target'];

const printRow = (cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);

function percentile99(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * 0.99) - 1] ?? Number.NaN;
}

async function startLane(name: ContenderName, { ttlSeconds }: Scenario, tracePath: string): Promise<Lane> {
  const command = scriptCommand(new URL('serve.ts', import.meta.url), [name, `${ttlSeconds}`, tracePath]);
  return { name, server: await startChild(name, command), latencies: [], failures: [] };
}

async function report(lane: Lane, requests: number, { mostWaiting }: Scenario): Promise<void> {
  const { name, server, latencies, failures } = lane;
  const { waited, handlerCalls } = await server.ask<Counts>('counts');
  const percent = (100 * waited) / requests;
  const most = mostWaiting[name];
  printRow([
    name,
    `${percent.toFixed(1)}% (${grouped(waited)})`,
    `${median(latencies).toFixed(1)} ms`,
    `${percentile99(latencies).toFixed(1)} ms`,
    grouped(handlerCalls),
    most === undefined ? '' : `at most ${most}%: ${verdict(percent <= most)}`,
  ]);
  if (failures.length === 0) return;
  console.error(`${name}: ${grouped(failures.length)} requests failed. The first: ${failures[0]}`);
  process.exitCode = 1;
}

async function main(): Promise<void> {
  const { trace } = parseArgs({ options: { trace: { type: 'string' } } }).values;
  if (trace === undefined) throw new Error(USAGE);
  const paths = readTrace(trace).map(pathOf);

  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`);
  console.log(
    `${grouped(paths.length)} requests for ${grouped(new Set(paths).size)} URLs, ${REQUESTS_A_SECOND} a second to each contender, side by side`,
  );
  console.log(`Express, with a handler that takes ${HANDLER_MS} ms. Each body is checked`);
  console.log('A coalesced request counts as waiting. Latency counts from when a request was due');
  console.log(`The warmers' concurrency is raised from 2 to ${WARM_CONCURRENCY}`);
  console.log('Listed URLs are fetched before the first request. Handler calls include all warming');

  for (const scenario of SCENARIOS) {
    console.log(`\n${scenario.title}\n`);
    const lanes = await Promise.all(CONTENDERS.map((name) => startLane(name, scenario, trace)));
    const { longestPause, delays } = await sendArrivals(paths, lanes, scenario);
    printRow(COLUMNS);
    printRow(COLUMNS.map(() => '---'));
    for (const lane of lanes) await report(lane, paths.length, scenario);
    await Promise.all(lanes.map(({ server }) => server.stop()));
    console.log(
      `\nThe latencies include the sender's own delay: median ${median(delays).toFixed(1)} ms, 99th percentile ${percentile99(delays).toFixed(1)} ms`,
    );
    if (scenario.pausesToRefill)
      console.log(
        `A pause lasts until every handler is idle, or about ${grouped(LONGEST_REFILL_MS)} ms. The longest: ${grouped(longestPause)} ms`,
      );
  }
}

await main().catch((error: Error) => {
  console.error(error.message);
  // The servers end once this process has.
  process.exit(1);
});
