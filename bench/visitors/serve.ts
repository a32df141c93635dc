// One contender's Express app, in a process of its own so that a refill holds up no other contender.
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { createCache } from 'stillwarm';
import { expressCache } from 'stillwarm/express';
import { keepWarm, type WarmOptions } from 'stillwarm/warm';
import { listenOnLoopback } from '../../test/support/loopback.js';
import { bodyAt, pathOf } from '../objects.js';
import { peer } from '../speed/peers.js';
import { readTrace } from '../trace.js';
import { type ContenderName, type Counts, HANDLER_MS, LONGEST_REFILL_MS, WARM_CONCURRENCY } from './plan.js';

interface Contender {
  purge(): unknown;
  waited(): number;
  /** Called once the app has its handler. */
  warm?(origin: string): Promise<unknown>;
}

/** Longer than a warmer waits for further purges before it starts to refill. */
const IDLE_MS = 300;

const [name, ttlSeconds, tracePath] = process.argv.slice(2) as [ContenderName, string, string];
const paths = [...new Set(readTrace(tracePath).map(pathOf))];
const bodies = new Map(paths.map((path) => [path, bodyAt(path)]));
// Hashing each body would add to the handler's time.
const app = express().disable('etag');
let requests = 0;
let handlerCalls = 0;

function stillwarm(pages?: Pick<WarmOptions, 'urls' | 'popular'>): Contender {
  const cache = createCache();
  app.use(expressCache(cache, { ttl: `${Number(ttlSeconds)}s` }));
  return {
    purge: () => cache.purge({ all: true }),
    waited: () => requests - cache.stats().hits,
    warm: async (origin) =>
      pages && keepWarm(cache, app, { origin, concurrency: WARM_CONCURRENCY, ...pages }).ready(),
  };
}

const contenders: Record<ContenderName, () => Contender> = {
  'no cache': () => ({ purge() {}, waited: () => handlerCalls }),
  apicache() {
    const apicache = peer('apicache');
    app.use(apicache.middleware(`${ttlSeconds} seconds`));
    // apicache coalesces nothing, so each request that waits has a call of its own.
    return { purge: () => (apicache as unknown as { clear(): void }).clear(), waited: () => handlerCalls };
  },
  stillwarm: () => stillwarm(),
  'stillwarm, popular: 300': () => stillwarm({ popular: 300 }),
  'stillwarm, every URL listed': () => stillwarm({ urls: paths }),
};

/** Resolves once the handler is no longer being called. */
async function refilled(): Promise<void> {
  const givesUpAt = performance.now() + LONGEST_REFILL_MS;
  for (let seen = -1; seen !== handlerCalls && performance.now() + IDLE_MS <= givesUpAt; ) {
    seen = handlerCalls;
    await sleep(IDLE_MS);
  }
}

const contender = contenders[name]();
app.use((req, res) => {
  handlerCalls++;
  setTimeout(() => res.send(bodies.get(req.url)), HANDLER_MS);
});

// With no timeout, the server never closes a connection just as the client reuses it.
const server = createServer({ keepAliveTimeout: 0 }, (req, res) => {
  requests++;
  app(req, res);
});
const port = await listenOnLoopback(server);
await contender.warm?.(`http://127.0.0.1:${port}`);

process.on('disconnect', () => process.exit());
process.on('message', async (question) => {
  if (question === 'purge') await contender.purge();
  if (question === 'refill') await refilled();
  process.send?.({ waited: contender.waited(), handlerCalls } satisfies Counts);
});
process.send?.(port);
