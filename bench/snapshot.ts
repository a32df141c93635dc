// Saves and loads a full 256 MB cache, and prints the longest that the event loop stood still.
// Usage: npm run bench:snapshot -- [runs] [part of a case's name]

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { type Cache, createCache, Store } from 'stillwarm';
import { fileSnapshot } from 'stillwarm/file';
import { cachedListener } from 'stillwarm/node';
import { listenOnLoopback } from '../test/support/loopback.js';
import { median } from './median.js';

const BUDGET = 256 * 2 ** 20;
const SCHEDSTAT = ['/proc/thread-self/schedstat'].find(existsSync);
const PIPELINED = 50;
/** A store charges what it is told. This stands for the key and the entry, which the response cache counts. */
const ITEM_OVERHEAD = 512;

interface Case {
  kind: 'responses' | 'store';
  policy: 'lru' | 'gdsf';
  bodyBytes: number;
}

interface Subject {
  ready(): Promise<void>;
  fill(): Promise<void>;
  close(): Promise<void>;
  entries(): number;
}

interface Timing {
  took: number;
  stall: number;
  /** The longest stall, less the time that the system gave this thread's core to other processes. */
  ownStall: number;
  entries: number;
}

const CASES: Case[] = (['responses', 'store'] as const).flatMap((kind): Case[] => [
  { kind, policy: 'lru', bodyBytes: 512 },
  { kind, policy: 'lru', bodyBytes: 10 * 1024 },
  { kind, policy: 'lru', bodyBytes: 2 ** 20 },
  { kind, policy: 'gdsf', bodyBytes: 512 },
]);

const nameOf = ({ kind, policy, bodyBytes }: Case): string => `${kind} ${policy} ${bodyBytes} B`;

function open({ kind, policy, bodyBytes }: Case, path: string): Subject {
  const onError = (error: Error): never => {
    console.error(error);
    process.exit(1);
  };
  const options = { maxBytes: BUDGET, policy, onError, persist: fileSnapshot(path, { saveDelay: '1h' }) };
  if (kind === 'responses') {
    const cache = createCache(options);
    return { ...cache, fill: () => fillCache(cache, bodyBytes), entries: () => cache.stats().entries };
  }
  const store = new Store<string, Buffer>({ ...options, ttl: '1h' });
  const bytes = bodyBytes + ITEM_OVERHEAD;
  return {
    ready: () => store.ready(),
    close: () => store.close(),
    entries: () => store.size,
    async fill() {
      for (let i = 0; store.bytes + bytes <= BUDGET; i++) {
        store.set(`item:${i}`, Buffer.alloc(bodyBytes, i), { bytes, cost: 1 + (i % 97) });
        if (i % 1000 === 0) await nextTurn();
      }
    },
  };
}

/** Through a real server, with pipelined requests so that it takes seconds. */
async function fillCache(cache: Cache, bodyBytes: number): Promise<void> {
  const body = Buffer.alloc(bodyBytes, 'x');
  let answered = 0;
  const listener = cachedListener(cache, (_req, res) => res.end(body), { ttl: '1h' });
  const server = createServer((req, res) => {
    res.once('close', () => ++answered % PIPELINED === 0 && server.emit('batch'));
    listener(req, res);
  });
  const socket = connect(await listenOnLoopback(server), '127.0.0.1').resume();
  while (cache.stats().bytes < BUDGET * 0.995 && cache.stats().evictions === 0) {
    const request = (i: number): string => `GET /items/${answered + i} HTTP/1.1\r\nHost: shop.test\r\n\r\n`;
    socket.write(Array.from({ length: PIPELINED }, (_, i) => request(i)).join(''));
    await once(server, 'batch');
  }
  socket.destroy();
  server.close();
}

/** How long this thread has been ready to run and without a core. Only Linux tells; elsewhere it stays 0. */
function queuedMs(): number {
  return SCHEDSTAT ? Number(readFileSync(SCHEDSTAT, 'latin1').split(' ')[1]) / 1e6 : 0;
}

/** A stall is the gap between two ticks of a 1 ms timer, so it includes garbage collection. */
async function time(work: () => Promise<void>): Promise<Omit<Timing, 'entries'>> {
  const start = performance.now();
  let last = start;
  let lastQueued = queuedMs();
  let stall = 0;
  let ownStall = 0;
  const tick = (): void => {
    const now = performance.now();
    const queued = queuedMs();
    stall = Math.max(stall, now - last);
    ownStall = Math.max(ownStall, now - last - (queued - lastQueued));
    last = now;
    lastQueued = queued;
  };
  const timer = setInterval(tick, 1);
  await work();
  tick();
  clearInterval(timer);
  return { took: last - start, stall, ownStall };
}

async function runPhase(phase: string, which: Case, path: string): Promise<Timing> {
  const subject = open(which, path);
  if (phase === 'load') return { ...(await time(subject.ready)), entries: subject.entries() };
  await subject.ready();
  await subject.fill();
  return { ...(await time(subject.close)), entries: subject.entries() };
}

/** Each phase has a process of its own, as it does in a restart. */
function spawnPhase(phase: 'save' | 'load', which: Case, path: string): Timing {
  const script = [fileURLToPath(import.meta.url), '--phase', phase, JSON.stringify(which), path];
  return JSON.parse(execFileSync(process.execPath, [...process.execArgv, ...script], { encoding: 'utf8' }));
}

function measure(which: Case, runs: number): void {
  const results = Array.from({ length: runs }, () => {
    const directory = mkdtempSync(join(tmpdir(), 'stillwarm-bench-'));
    const path = join(directory, 'snapshot');
    try {
      const save = spawnPhase('save', which, path);
      return { save, load: spawnPhase('load', which, path), megabytes: statSync(path).size / 2 ** 20 };
    } finally {
      rmSync(directory, { recursive: true });
    }
  });
  const middle = (figure: (result: (typeof results)[number]) => number): number =>
    Math.round(median(results.map(figure)));
  const cells = [
    nameOf(which),
    `${results[0]?.save.entries} / ${results[0]?.load.entries}`,
    Math.round(results[0]?.megabytes ?? 0),
    middle(({ save }) => save.took),
    middle(({ save }) => save.stall),
    middle(({ save }) => save.ownStall),
    middle(({ load }) => load.took),
    middle(({ load }) => load.stall),
    middle(({ load }) => load.ownStall),
  ];
  console.log(`| ${cells.join(' | ')} |`);
}

const [first = '3', second = '', which = '', path = ''] = process.argv.slice(2);
if (first === '--phase') {
  console.log(JSON.stringify(await runPhase(second, JSON.parse(which), path)));
} else {
  console.log(
    `Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}. Milliseconds, the median of ${first} runs.\n`,
  );
  console.log(`| Case | Saved / loaded | File MB | Save | Stall | Own | Load | Stall | Own |`);
  console.log(`${'|---'.repeat(9)}|`);
  for (const one of CASES) if (nameOf(one).includes(second)) measure(one, Number(first));
}
