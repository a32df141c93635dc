// What `autoTags` costs, as work per second of the server's CPU time.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { median } from '../median.js';
import { grouped, verdict } from '../speed/report.js';
import type { Order, Ports, Reading } from './serve.js';

interface Contender {
  readonly child: ChildProcess;
  readonly ports: Ports;
}

interface Workload {
  readonly title: string;
  readonly target?: number;
  readonly handlerCallsEach: 0 | 1;
  readonly warmUpMs: number;
  /** Resolves to how much it did. */
  run(contender: Contender, until: number): Promise<number>;
}

const ROUNDS = 21;
const ROUND_MS = 50;
const LIMIT_MS = 39_000;
const CONNECTIONS = 8;
const AWAITS_PER_ORDER = 50_000;
const BODY = Array.from({ length: 10 }, (_, id) => `${id}`.repeat(100)).join('');
const RESPONSE_END = new RegExp(`${BODY}(\r\n0\r\n\r\n)?$`);

let lastPage = 0;
const samePath = (): string => '/same';
const newPath = (): string => `/page/${++lastPage}`;

/** A bare socket, so that the client leaves most of the machine to the server. */
function requestUntil(port: number, path: () => string, until: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const socket = connect(port, '127.0.0.1').setEncoding('latin1').on('error', reject);
    const ask = () => socket.write(`GET ${path()} HTTP/1.1\r\nHost: shop.test:${port}\r\n\r\n`);
    let answered = 0;
    let received = '';
    socket.on('data', (chunk) => {
      received += chunk;
      if (!received.startsWith('HTTP/1.1 200')) socket.destroy(new Error(`A wrong response: ${received}`));
      if (!RESPONSE_END.test(received)) return;
      received = '';
      answered++;
      if (performance.now() < until) ask();
      else socket.end();
    });
    socket.on('close', () => resolve(answered));
    ask();
  });
}

function requests(server: keyof Ports, path: () => string): Workload['run'] {
  return async ({ ports }, until) => {
    const connections = Array.from({ length: CONNECTIONS }, () => requestUntil(ports[server], path, until));
    return (await Promise.all(connections)).reduce((sum, answered) => sum + answered);
  };
}

async function read({ child }: Contender, awaits = 0): Promise<Reading> {
  child.send({ awaits } satisfies Order);
  return (await once(child, 'message'))[0];
}

async function awaitUntil(contender: Contender, until: number): Promise<number> {
  const before = await read(contender);
  let after = before;
  while (after === before || performance.now() < until) after = await read(contender, AWAITS_PER_ORDER);
  return after.awaits - before.awaits;
}

const WORKLOADS: readonly Workload[] = [
  {
    title: 'Express hit',
    warmUpMs: 1600,
    target: 0.97,
    handlerCallsEach: 0,
    run: requests('express', samePath),
  },
  {
    title: 'cachedListener hit',
    warmUpMs: 700,
    target: 0.97,
    handlerCallsEach: 0,
    run: requests('node', samePath),
  },
  { title: 'Express miss', warmUpMs: 1200, handlerCallsEach: 1, run: requests('express', newPath) },
  { title: 'Unrelated awaits', warmUpMs: 100, handlerCallsEach: 0, run: awaitUntil },
];

async function start(autoTags: 'on' | 'off'): Promise<Contender> {
  const child = fork(new URL('serve.ts', import.meta.url), [autoTags]);
  return { child, ports: (await once(child, 'message'))[0] };
}

async function rateOf(workload: Workload, contender: Contender): Promise<number> {
  const before = await read(contender);
  const done = await workload.run(contender, performance.now() + ROUND_MS);
  const after = await read(contender);
  const calls = after.handlerCalls - before.handlerCalls;
  if (calls !== done * workload.handlerCallsEach)
    throw new Error(`${workload.title}: ${calls} handler calls for ${done}`);
  return done / (after.cpuSeconds - before.cpuSeconds);
}

/** Each contender's rate in each round. They take turns to go first. */
async function race(workload: Workload, contenders: Contender[]): Promise<number[][]> {
  for (const contender of contenders) await workload.run(contender, performance.now() + workload.warmUpMs);
  const lanes = contenders.map((contender) => ({ contender, rates: [] as number[] }));
  for (let round = 0; round < ROUNDS; round++) {
    const first = round % lanes.length;
    for (const { contender, rates } of [...lanes.slice(first), ...lanes.slice(0, first)])
      rates.push(await rateOf(workload, contender));
  }
  return lanes.map(({ rates }) => rates);
}

/** Within a round, so that both sides met the same noise. */
function medianRatio(rates: number[], baseline: number[]): number {
  return median(rates.map((rate, round) => rate / (baseline[round] as number)));
}

setTimeout(() => {
  throw new Error(`The benchmark did not end within ${LIMIT_MS / 1000} s`);
}, LIMIT_MS).unref();

console.log(`autoTags on Node ${process.version}: work per CPU second, median of ${ROUNDS} x ${ROUND_MS} ms`);
console.log('The control is a second process without autoTags: its distance from 1 is noise');
const contenders = await Promise.all([start('off'), start('on'), start('off')]);
for (const workload of WORKLOADS) {
  const [off = [], on = [], control = []] = await race(workload, contenders);
  const ratio = medianRatio(on, off);
  const cells = [
    workload.title.padEnd(18),
    `without ${grouped(median(off)).padStart(10)}`,
    `with ${grouped(median(on)).padStart(10)}`,
    `ratio ${ratio.toFixed(3)}`,
    `control ${medianRatio(control, off).toFixed(3)}`,
  ];
  if (workload.target) cells.push(`target ${workload.target}`, verdict(ratio >= workload.target));
  console.log(`  ${cells.join('  ')}`);
}
for (const { child } of contenders) child.disconnect();
