import type { PurgeOptions, PurgeSelection } from './purge/purge.js';

export interface Cache {
  /** Once called, no later request gets the old response. Resolves to the number of entries hit. */
  purge(target: PurgeSelection, options?: PurgeOptions): Promise<number>;
  /**
   * Given a handler's `req` or `ctx`, says that its response is a failure, whatever its status. It is not stored and
   * withdraws nothing. If none of it has been sent, `staleIfError` applies. With `autoTags`, it needs no argument, or
   * takes a Fetch `Request`, and then marks the response being filled.
   */
  markFailed(request?: object): void;
  /** Adds tags to the response being filled, or the tracked value being loaded. Needs `autoTags`. */
  tag(...tags: string[]): void;
  /** Each read of this `Store` then adds the tag `<name>:<key>`, and purges remove its values. Needs `autoTags`. */
  track<S extends { readonly loading: number }>(name: string, store: S): S;
  stats(): CacheStats;
  /** Resolves once a snapshot is loaded and a remote tier has answered or timed out. Awaiting it is optional. */
  ready(): Promise<void>;
  /** Waits up to `waitTimeout` for fills in flight, saves the snapshot for the last time, and leaves the fleet. */
  close(): Promise<void>;
}

/** Each request counts as one of the first five. All counts run from the cache's creation. */
export interface CacheStats {
  /** Answered with a fresh entry. */
  hits: number;
  /** Ran the handler, whether or not the response was then stored. */
  misses: number;
  /** Answered with an expired entry. */
  stale: number;
  /** Answered with the response that another request was already making. */
  coalesced: number;
  /** Went past the cache. */
  bypassed: number;
  /** Of the requests answered from the cache, those whose entry had to be read from the remote tier. */
  remoteHits: number;
  /** The milliseconds of handler time that hits and coalesced requests did not cost. */
  timeSaved: number;
  /** Entries removed to make room. */
  evictions: number;
  /** Permanent responses stored as evictable ones, because `maxPermanentBytes` was reached. */
  permanentOverflows: number;
  entries: number;
  /** Held now. Never more than `maxBytes`. */
  bytes: number;
  /** The part of `bytes` that cannot be evicted. */
  permanentBytes: number;
  maxBytes: number;
}
