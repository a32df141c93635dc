export type { Cache, CacheStats } from './api.js';
export { createCache } from './cache.js';
export type { CacheOptions } from './options/cache.js';
export type { RouteInput, RouteOptions } from './options/route-input.js';
export type { PurgeOptions, PurgeSelection, PurgeTarget } from './purge/purge.js';
export {
  type DumpedEntry,
  type EntryInfo,
  type FetchOptions,
  type Loader,
  type PolicyOption,
  type RemovalReason,
  type SetOptions,
  Store,
  type StoreOptions,
} from './store/index.js';
export type { CacheEvents } from './telemetry/events.js';
