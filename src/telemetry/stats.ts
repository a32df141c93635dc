import type { CacheStats } from '../api.js';
import type { Entries } from '../memory/entries.js';
import type { Telemetry } from './telemetry.js';

export function statsOf(telemetry: Telemetry, entries: Entries, maxBytes: number): CacheStats {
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
    maxBytes,
  };
}
