// One contender under one workload. The benchmark starts it, and so can you, to profile it:
//   NODE_ENV=production node --cpu-prof --import tsx bench/speed/serve.ts express-stillwarm hit-1k --port 3000
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { importBuilt, THIS_CHECKOUT } from './build.js';
import { CONTENDERS, type ContenderName } from './contenders.js';
import { ownCpuSeconds } from './cpu.js';
import { payloadOf } from './payload.js';
import type { Counts, Prebuilt } from './server.js';
import { CROWD, HOST, MISS_BUDGET, WORKLOADS, type Workload, type WorkloadName } from './workloads.js';
import { wrkArguments } from './wrk.js';

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { port: { type: 'string' }, prebuilt: { type: 'string' }, checkout: { type: 'string' } },
});
const [name = '', workloadName = ''] = positionals;
if (!Object.hasOwn(CONTENDERS, name) || !Object.hasOwn(WORKLOADS, workloadName)) {
  console.error('Usage: serve.ts <contender> <workload> [--port n] [--checkout <dir>]');
  console.error(`Contenders: ${Object.keys(CONTENDERS).join(', ')}`);
  console.error(`Workloads: ${Object.keys(WORKLOADS).join(', ')}`);
  process.exit(2);
}

const { checkout = THIS_CHECKOUT } = values;
const { createCache } = await importBuilt(checkout, 'index');
const { expressCache } = await importBuilt(checkout, 'adapters/express');
const { koaCache } = await importBuilt(checkout, 'adapters/koa');
const { cachedListener } = await importBuilt(checkout, 'adapters/node');

const workload: Workload = WORKLOADS[workloadName as WorkloadName];
const payload = payloadOf(workload.bodyBytes);
const cache = createCache({
  maxBytes: workload.traffic === 'miss' ? MISS_BUDGET : undefined,
  // An older build would refuse the option.
  ...(workload.dryRun && { dryRun: true }),
});
const inspect = workload.dryRun ? await importBuilt(checkout, 'inspect/index') : undefined;
const server = createServer();
let handlerCalls = 0;

function produce(): object {
  handlerCalls++;
  return payload;
}

/** Opens once the whole crowd is inside the server, which proves that its requests were concurrent. */
function crowdGate(): Promise<void> {
  let arrived = 0;
  return new Promise((resolve) => {
    server.on('request', () => {
      if (++arrived === CROWD) setImmediate(resolve);
    });
  });
}

/** The benchmark hands a floor stillwarm's own hit. Started alone, a floor sends the least that it can. */
function prebuiltResponse(): { headers: string[]; body: Buffer } {
  if (values.prebuilt === undefined) {
    const body = Buffer.from(JSON.stringify(payload));
    return { headers: ['Content-Type', 'application/json', 'Content-Length', `${body.length}`], body };
  }
  const { headers, base64 }: Prebuilt = JSON.parse(values.prebuilt);
  return { headers, body: Buffer.from(base64, 'base64') };
}

const gate = workload.traffic === 'cold' ? crowdGate() : undefined;
const build = CONTENDERS[name as ContenderName];
const adapters = { expressCache, koaCache, cachedListener };
server.on('request', build({ ...adapters, workload, cache, produce, gate, prebuilt: prebuiltResponse() }));
await once(server.listen({ host: HOST, port: Number(values.port ?? 0), backlog: 2 * CROWD }), 'listening');
const { port } = server.address() as AddressInfo;

// Node writes a profile only on an orderly exit.
for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, () => process.exit());

if (process.send) {
  process.on('message', () => {
    process.send?.({
      handlerCalls,
      cpuSeconds: ownCpuSeconds(),
      evictions: cache.stats().evictions,
      wouldBeHits: inspect?.routeReport(cache).reduce((sum, { hits }) => sum + hits, 0),
    } satisfies Counts);
  });
  process.send(port);
} else {
  const quoted = wrkArguments(port, workload, 10).map((word) =>
    /^[\w./:-]+$/.test(word) ? word : `'${word}'`,
  );
  console.log(`Process ${process.pid}. Load it with: wrk ${quoted.join(' ')}`);
}
