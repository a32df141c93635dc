import type { Services } from '../engine/services.js';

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

export function statsOf({ entries, settings, telemetry }: Services): CacheStats {
  const { requests } = telemetry;
  return {
    hits: requests.hit,
    misses: requests.miss,
    stale: requests.stale,
    coalesced: requests.coalesced,
    bypassed: requests.bypass,
    remoteHits: telemetry.remoteHits,
    timeSaved: telemetry.timeSaved,
    evictions: telemetry.evictions,
    permanentOverflows: telemetry.permanentOverflows,
    entries: entries.size,
    bytes: entries.bytes,
    permanentBytes: entries.permanentBytes,
    maxBytes: settings.maxBytes,
  };
}
