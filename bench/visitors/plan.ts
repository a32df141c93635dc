export const REQUESTS_A_SECOND = 160;
export const HANDLER_MS = 20;

/** At the default of 2, a refill of 1,000 pages would take 10 s. */
export const WARM_CONCURRENCY = 32;

/** Bounds the length of a run, whatever a warmer does. */
export const LONGEST_REFILL_MS = 3500;

export const CONTENDERS = [
  'no cache',
  'apicache',
  'stillwarm',
  'stillwarm, popular: 300',
  'stillwarm, every URL listed',
] as const;

export type ContenderName = (typeof CONTENDERS)[number];

export interface Scenario {
  readonly title: string;
  readonly ttlSeconds: number;
  /** Everything is purged after each run of this many requests. */
  readonly purgeEvery: number;
  readonly pausesToRefill: boolean;
  /** The targets: at most this percentage of requests waits for the handler. */
  readonly mostWaiting: Partial<Record<ContenderName, number>>;
}

export const SCENARIOS: readonly Scenario[] = [
  {
    title: 'No expiry, everything purged each 500 requests, with a pause to refill',
    ttlSeconds: 86_400,
    purgeEvery: 500,
    pausesToRefill: true,
    mostWaiting: { 'stillwarm, popular: 300': 23, 'stillwarm, every URL listed': 0 },
  },
  {
    title: 'A lifetime of 5 s, everything purged each 2,500 requests, with no pause',
    ttlSeconds: 5,
    purgeEvery: 2500,
    pausesToRefill: false,
    mostWaiting: {},
  },
];

export interface Counts {
  /** Requests that ran the handler, or were coalesced with one that did. */
  readonly waited: number;
  /** A warmer's are among them. */
  readonly handlerCalls: number;
}
