// What the benchmark and its servers agree on.
import type { Counts } from '../speed/server.js';
import { WORKLOADS, type Workload } from '../speed/workloads.js';

export interface Setup {
  readonly client: 'ioredis' | 'redis';
  readonly url: string;
  readonly prefix: string;
  /** `rotating` takes more keys in turn than memory holds. */
  readonly mode: 'rotating' | 'stamped';
}

export interface MemberCounts extends Counts {
  readonly hits: number;
  readonly remoteHits: number;
  /** What the cache or its client reported. */
  readonly errors: number;
}

export interface Answers {
  readonly counts: MemberCounts;
  /** The `sharedNow` of the call, sent once it has resolved. */
  readonly purge: number;
}

export const ROTATING_KEYS = 2000;

/** In the `stamped` mode: which run of the handler made a response, and when its request reached the cache. */
export const EDITION_HEADER = 'X-Edition';
export const ARRIVAL_HEADER = 'X-Arrival';

/** The host is part of the key, and each process has another port. */
export const WORKLOAD: Workload = { ...WORKLOADS['hit-1k'], headers: { Host: 'shop.test' } };

/** In milliseconds. Unlike `performance.now`, it has the same origin in every process. */
export function sharedNow(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}
