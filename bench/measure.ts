import { Agent, createServer, get, type IncomingMessage, type RequestOptions } from 'node:http';
import type { Cache } from 'stillwarm';
import { routeReport } from 'stillwarm/inspect';
import { listenOnLoopback } from '../test/support/loopback.js';
import type { Adapter } from './adapters.js';
import { bodyAt, pathOf } from './objects.js';
import type { TraceRequest } from './trace.js';

export interface Measurement {
  hits: number;
  /** By `routeReport`, so in a dry run these are the hits that would have been. */
  reportedHits: number;
  handlerCalls: number;
  /** The most that `cache.stats().bytes` showed after any response. */
  peakBytes: number;
  wrongBodies: number;
}

const TIMEOUT_MS = 30_000;

/** Replays `trace` over loopback, one request at a time, so that the figures repeat exactly. */
export async function measure(trace: TraceRequest[], adapter: Adapter, cache: Cache): Promise<Measurement> {
  const result: Measurement = { hits: 0, reportedHits: 0, handlerCalls: 0, peakBytes: 0, wrongBodies: 0 };
  const app = adapter(cache, (path) => {
    result.handlerCalls++;
    return bodyAt(path);
  });
  const server = createServer(app);
  const [host, port] = ['127.0.0.1', await listenOnLoopback(server)];
  const agent = new Agent({ keepAlive: true, timeout: TIMEOUT_MS });

  try {
    for (const request of trace) {
      const path = pathOf(request);
      const response = await send({ host, port, path, agent });
      const body = Buffer.concat(await response.toArray());
      if (response.statusCode !== 200 || !body.equals(bodyAt(path))) result.wrongBodies++;
      if (response.headers['cache-status']?.includes('stillwarm; hit')) result.hits++;
      result.peakBytes = Math.max(result.peakBytes, cache.stats().bytes);
    }
    result.reportedHits = routeReport(cache).reduce((sum, { hits }) => sum + hits, 0);
    return result;
  } finally {
    agent.destroy();
    server.close();
    await cache.close();
  }
}

function send(options: RequestOptions): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const request = get(options, resolve)
      .on('error', reject)
      .on('timeout', () => request.destroy(new Error(`GET ${options.path} stalled`)));
  });
}
