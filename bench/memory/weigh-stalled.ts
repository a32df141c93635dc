// Runs one case of stalled clients, named on the command line, over loopback, and prints its weight as JSON.

import { ok, strictEqual } from 'node:assert';
import { once } from 'node:events';
import { createServer, get, type IncomingMessage } from 'node:http';
import { connect, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Cache, createCache } from 'stillwarm';
import { listenOnLoopback } from '../../test/support/loopback.js';
import { liveBytes } from './heap.js';
import { STALLED_CASES, STALLED_CLIENTS, type StalledCase } from './stalled-cases.js';

/** The highest growth seen, in bytes. */
export interface StalledWeight {
  readonly cached: number;
  /** What Node and the framework hold for the same clients. */
  readonly uncached: number;
}

const HOST = '127.0.0.1';
const CHUNK_BYTES = 64 * 1024;
/** 7.5 MB: small enough to be stored, and more than the kernel takes for a client that does not read. */
const CHUNKS = 120;
/** Enough responses to fill the budget for entries. */
const ENTRIES = 10;
const QUIET_MS = 20;
const CLIENTS_PER_SAMPLE = 5;
const TIMEOUT_MS = 60_000;

/** Makes bodies as a file would come: a new buffer for each chunk, and only on demand. */
class Origin {
  /** No body begins before this resolves. */
  gate: Promise<unknown> = Promise.resolve();
  #chunks = 0;

  body(): Readable {
    return Readable.from(this.#generate(), { objectMode: false });
  }

  /** Resolves once every handler has ended or is held back. */
  async quiet(): Promise<void> {
    for (let seen = -1; seen !== this.#chunks; await sleep(QUIET_MS)) seen = this.#chunks;
  }

  async *#generate(): AsyncIterable<Buffer> {
    await this.gate;
    for (let i = 0; i < CHUNKS; i++) yield Buffer.alloc(CHUNK_BYTES, this.#chunks++);
  }
}

function stall(port: number, path: string): Socket {
  const socket = connect(port, HOST).pause();
  socket.write(`GET ${path} HTTP/1.1\r\nHost: ${HOST}:${port}\r\n\r\n`);
  return socket;
}

async function readWhole(port: number, path: string): Promise<void> {
  const request = get({ host: HOST, port, path, agent: false, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  let bytes = 0;
  for await (const chunk of response) bytes += chunk.length;
  strictEqual(bytes, CHUNKS * CHUNK_BYTES);
}

/** Clients come one by one, so that each fill can finish and pass its share of the budget to the next. */
async function peakGrowth({ app, hasWaiters }: StalledCase, cache: Cache | undefined): Promise<number> {
  const origin = new Origin();
  const server = createServer(app(cache, () => origin.body()));
  const port = await listenOnLoopback(server);
  const stalled: Socket[] = [];
  const waiters: Promise<void>[] = [];

  // So that compiled code is in the baseline, and no entry is.
  await readWhole(port, '/warm-up');
  await cache?.purge({ all: true });
  const baseline = await liveBytes();
  for (let i = 0; i < ENTRIES; i++) await readWhole(port, `/entries/${i}`);
  if (cache) ok(cache.stats().evictions > 0, 'The cache is not full');

  let peak = 0;
  for (let i = 1; i <= STALLED_CLIENTS; i++) {
    const path = `/files/${i}`;
    const arrivals = async (): Promise<void> => {
      stalled.push(stall(port, path));
      await once(server, 'request');
      if (!hasWaiters) return;
      waiters.push(readWhole(port, path));
      await once(server, 'request');
    };
    origin.gate = arrivals();
    await origin.gate;
    await origin.quiet();
    if (i % CLIENTS_PER_SAMPLE === 0) peak = Math.max(peak, await liveBytes());
  }
  await Promise.all(waiters);
  peak = Math.max(peak, await liveBytes());

  for (const socket of stalled) socket.destroy();
  await once(server.close(), 'close');
  await cache?.close();
  return peak - baseline;
}

const named = STALLED_CASES.find(({ name }) => name === process.argv[2]);
if (!named) throw new Error(`No case of stalled clients is named ${process.argv[2]}`);
const weight: StalledWeight = {
  uncached: await peakGrowth(named, undefined),
  cached: await peakGrowth(named, createCache({ maxBytes: named.maxBytes })),
};
console.log(JSON.stringify(weight));
