import { Engine } from './engine/engine.js';
import { Services } from './engine/services.js';
import { type CacheOptions, settingsOf } from './options/cache.js';
import { type PurgeOptions, type PurgeTarget, parsePurge } from './purge/purge.js';
import { invalidOption } from './support/errors.js';
import { type CacheStats, statsOf } from './telemetry/stats.js';

export interface Cache {
  /** Once called, no later request gets the old response. Resolves to the number of entries hit. */
  purge(target: PurgeTarget, options?: PurgeOptions): Promise<number>;
  stats(): CacheStats;
  /** Resolves once a snapshot is loaded and a remote tier has answered or timed out. Awaiting it is optional. */
  ready(): Promise<void>;
  /** Waits up to `waitTimeout` for fills in flight, saves the snapshot for the last time, and leaves the fleet. */
  close(): Promise<void>;
}

/** Registered, so that a cache made through `require` works with an adapter loaded through `import`. */
const ENGINE: unique symbol = Symbol.for('stillwarm.engine');

export function createCache(options?: CacheOptions): Cache {
  const cache: Cache = {
    purge: async (target, purgeOptions) => services.purge(parsePurge(target, purgeOptions)),
    stats: () => statsOf(services),
    ready: () => services.ready(),
    close: () => services.close(),
  };
  const services: Services = new Services(settingsOf(options), cache);
  return Object.defineProperty(cache, ENGINE, { value: new Engine(services) });
}

export function engineOf(cache: Cache): Engine {
  const engine = (cache as { [ENGINE]?: Engine } | undefined)?.[ENGINE];
  if (!engine) throw invalidOption('cache', cache, 'the result of createCache()');
  return engine;
}
