// One contender. Each has a process to itself, because async context is switched on for a whole process.

import { createServer, type RequestListener } from 'node:http';
import express from 'express';
import { createCache } from 'stillwarm';
import { expressCache } from 'stillwarm/express';
import { cachedListener } from 'stillwarm/node';
import { Store } from 'stillwarm/store';
import { listenOnLoopback } from '../../test/support/loopback.js';

export interface Ports {
  readonly express: number;
  readonly node: number;
}

/** Counted from the start of the process. */
export interface Reading {
  readonly cpuSeconds: number;
  readonly handlerCalls: number;
  readonly awaits: number;
}

/** How many promises to await before the reading is taken. */
export interface Order {
  readonly awaits: number;
}

const ROW_IDS = Array.from({ length: 10 }, (_, id) => id);
const autoTags = process.argv[2] === 'on';
const cache = createCache({ maxBytes: '4mb', autoTags });
const rows = new Store<number, string>({ maxEntries: 100, loader: (id) => `${id}`.repeat(100) });
if (autoTags) cache.track('row', rows);
let handlerCalls = 0;
let awaits = 0;

const page: RequestListener = async (_req, res) => {
  handlerCalls++;
  res.end((await Promise.all(ROW_IDS.map((id) => rows.fetch(id)))).join(''));
};

function listen(listener: RequestListener): Promise<number> {
  return listenOnLoopback(createServer(listener));
}

async function increment(value: number): Promise<number> {
  return value + 1;
}

process.on('disconnect', () => process.exit());
process.on('message', async (order: Order) => {
  for (let done = 0; done < order.awaits; done++) awaits = await increment(awaits);
  const { user, system } = process.cpuUsage();
  process.send?.({ cpuSeconds: (user + system) / 1e6, handlerCalls, awaits } satisfies Reading);
});
process.send?.({
  express: await listen(express().use(expressCache(cache, { ttl: '1h' }), page)),
  node: await listen(cachedListener(cache, page, { ttl: '1h' })),
} satisfies Ports);
