import { Agent, type RequestListener } from 'node:http';
import { afterEach, beforeEach, describe, onTestFinished, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { type Adapter, adapters, type Cache } from './adapters.js';
import { cached, type Handler, type Layer, type Reply, type RouteOptions } from './app.js';
import { type Clock, type Gate, gate, manualClock } from './control.js';
import { listen, type TestServer } from './server.js';

export type CacheOptions = NonNullable<Parameters<typeof createCache>[0]>;

export interface SiteOptions {
  cache?: CacheOptions;
  /** The options of the one app-wide cache layer, where `layers` is not given. Default: a minute's `ttl`. */
  route?: RouteOptions;
  /** App-wide layers, outermost first. */
  layers?: Layer[];
  /** Further layers for exact paths. */
  routes?: Record<string, Layer[]>;
  /** A reply without a body gets `call N`, which shows which run of the handler a client is looking at. */
  reply?: Reply | Handler;
}

export interface Site extends TestServer {
  cache: Cache;
  listener: RequestListener;
  clock: Clock;
  /** How often the handler has been entered. */
  readonly calls: number;
  /** What the cache gave to `onError`. */
  cacheErrors: unknown[];
  /** What the app's own error reporting saw. */
  appErrors: unknown[];
  /** Applies to the handler calls that start from now on. */
  replyWith(reply: Reply | Handler): void;
  /** Stalls the next `count` handler calls until the gate opens. */
  hold(count?: number): Gate;
}

/** Starts an app behind a new cache. The caller stops it. */
export async function startSite(adapter: Adapter, options: SiteOptions = {}): Promise<Site> {
  const { route = { ttl: '1m' }, layers = [cached(route)], routes = {} } = options;
  const clock = manualClock();
  const cacheErrors: unknown[] = [];
  const appErrors: unknown[] = [];
  const holds: Gate[] = [];
  let reply = options.reply ?? {};
  let calls = 0;

  const handler: Handler = async (exchange) => {
    const body = `call ${++calls}`;
    const own = reply;
    await holds.shift()?.opened;
    return { body, ...(typeof own === 'function' ? await own(exchange) : own) };
  };
  const cache = createCache({
    now: clock.now,
    onError: (error) => cacheErrors.push(error),
    ...options.cache,
  });
  const report = (error: unknown) => appErrors.push(error);

  const listener = await adapter.build(cache, { layers, routes, handler, report });

  return {
    ...(await listen(listener)),
    listener,
    cache,
    clock,
    cacheErrors,
    appErrors,
    get calls() {
      return calls;
    },
    replyWith(next) {
      reply = next;
    },
    hold(count = 1) {
      const held = gate();
      holds.push(...Array<Gate>(count).fill(held));
      return held;
    },
  };
}

/** A client with one connection, which it keeps until the test ends. */
export function keptAlive(): Agent {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return agent;
}

/** The process warnings of the running contract test, which are kept out of its output. */
export const warnings = () => vi.mocked(process.emitWarning).mock.calls.map(([warning]) => String(warning));

/** Keeps them out of the output of each test in this file or `describe`. */
export function silenceWarnings() {
  beforeEach(() => void vi.spyOn(process, 'emitWarning').mockImplementation(() => {}));
  afterEach(() => vi.mocked(process.emitWarning).mockRestore());
}

/** Declares `suite` once for each adapter. A site from `serve` stops when its test ends. */
export function contract(topic: string, suite: (serve: (options?: SiteOptions) => Promise<Site>) => void) {
  for (const adapter of adapters) {
    describe(`${topic} on ${adapter.name}`, () => {
      silenceWarnings();
      suite(async (options) => {
        const site = await startSite(adapter, options);
        onTestFinished(site.stop);
        return site;
      });
    });
  }
}
