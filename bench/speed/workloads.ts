export interface Workload {
  /** `miss` asks for a new URL each time. `cold` holds the handler until a whole crowd has arrived. */
  readonly traffic: 'hit' | 'miss' | 'bypass' | 'cold';
  readonly bodyBytes: number;
  readonly headers?: Readonly<Record<string, string>>;
  /** Whether `compression()` is mounted before the cache. */
  readonly compression?: true;
  /** The traffic is then what would have been, and the handler answers all of it. */
  readonly dryRun?: boolean;
}

export const HOST = '127.0.0.1';
export const PATH = '/products';
export const CROWD = 1000;
/** A few thousand entries, so that eviction starts within the warm-up. */
export const MISS_BUDGET = 8 * 2 ** 20;

const GZIP = { 'Accept-Encoding': 'gzip' };

export const WORKLOADS = {
  'hit-1k': { traffic: 'hit', bodyBytes: 1024 },
  'hit-60k': { traffic: 'hit', bodyBytes: 61_440 },
  'gzip-first': { traffic: 'hit', bodyBytes: 61_440, headers: GZIP, compression: true },
  miss: { traffic: 'miss', bodyBytes: 1024 },
  'dry-miss': { traffic: 'miss', bodyBytes: 1024, dryRun: true },
  credentials: { traffic: 'bypass', bodyBytes: 1024, headers: { Authorization: 'Bearer benchmark' } },
  cold: { traffic: 'cold', bodyBytes: 1024 },
} satisfies Record<string, Workload>;

export type WorkloadName = keyof typeof WORKLOADS;
