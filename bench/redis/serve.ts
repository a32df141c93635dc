// One Express process of a fleet. The benchmark starts it, with a `Setup` as JSON.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import express from 'express';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { createCache } from 'stillwarm';
import { expressCache } from 'stillwarm/express';
import { type RedisTier, redisTier } from 'stillwarm/redis';
import { ownCpuSeconds } from '../speed/cpu.js';
import { payloadOf } from '../speed/payload.js';
import { HOST, PATH } from '../speed/workloads.js';
import {
  type Answers,
  ARRIVAL_HEADER,
  EDITION_HEADER,
  ROTATING_KEYS,
  type Setup,
  sharedNow,
  WORKLOAD,
} from './protocol.js';

/** Room for about a quarter of the rotating keys, so that each is evicted before its next turn. */
const ROTATING_BUDGET = '1mb';
/** A stall of a busy machine should lower a figure, and not turn hits into misses. */
const TIMEOUT = '2s';
const TAG = 'products';

for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, () => process.exit());

const { client, url, prefix, mode }: Setup = JSON.parse(process.argv[2] ?? '');
const payload = payloadOf(WORKLOAD.bodyBytes);
const counts = { handlerCalls: 0, errors: 0 };
let turn = 0;

function onError(error: Error): void {
  if (counts.errors++ === 0) console.error(error);
}

async function connect(): Promise<RedisTier> {
  const connection =
    client === 'ioredis'
      ? new Redis(url).on('error', onError)
      : await createClient({ url }).on('error', onError).connect();
  return redisTier(connection, { prefix, timeout: TIMEOUT });
}

const cache = createCache({
  remote: await connect(),
  maxBytes: mode === 'rotating' ? ROTATING_BUDGET : undefined,
  onError,
});
const key = mode === 'rotating' ? () => `${turn++ % ROTATING_KEYS}` : undefined;

const app = express();
if (mode === 'stamped') {
  app.use((_req, res, next) => {
    res.set(ARRIVAL_HEADER, `${sharedNow()}`);
    next();
  });
}
app.use(expressCache(cache, { ttl: '1d', tags: [TAG], key }));
app.get(PATH, (_req, res) => {
  counts.handlerCalls++;
  if (mode === 'stamped') res.set(EDITION_HEADER, randomUUID());
  res.json(payload);
});

const answers: { [Question in keyof Answers]: () => Answers[Question] | Promise<Answers[Question]> } = {
  counts() {
    const { hits, remoteHits, evictions } = cache.stats();
    return { ...counts, cpuSeconds: ownCpuSeconds(), hits, remoteHits, evictions };
  },
  async purge() {
    const calledAt = sharedNow();
    await cache.purge({ tag: TAG });
    return calledAt;
  },
};

await cache.ready();
const server = createServer(app);
await once(server.listen({ host: HOST, port: 0 }), 'listening');
process.on('message', async (question: keyof Answers) => process.send?.(await answers[question]()));
process.send?.((server.address() as AddressInfo).port);
