// What the JSON routes send. The page's script shares these types, so this file imports nothing.

/** `?view=summary` */
export interface Summary {
  /** Host name and process id. */
  readonly process: string;
  /** Milliseconds since the cache was made. */
  readonly uptime: number;
  readonly requests: Readonly<Record<'hit' | 'miss' | 'stale' | 'coalesced' | 'bypass', number>>;
  readonly timeSaved: number;
  readonly entries: number;
  readonly evictions: number;
  readonly bytes: number;
  readonly maxBytes: number;
  /** Only with a remote tier. */
  readonly remote?: { readonly isUp: boolean; readonly hits: number } | undefined;
  /** Only once a dry run has seen a request: what the cache would have added to the real hits and time saved. */
  readonly dryRun?: { readonly hits: number; readonly timeSaved: number } | undefined;
  /** Only once `keepWarm` has been called. */
  readonly warming?: WarmingFigures | undefined;
  /** Oldest first. */
  readonly history: readonly Sample[];
}

export interface WarmingFigures {
  /** Of the listed and popular pages, how many are stored and how many are not. */
  readonly pages: Readonly<Record<'warm' | 'cold', number>>;
  /** The warmers' requests, by `stored` or the reason why not. */
  readonly requests: Readonly<Record<string, number>>;
}

/** The counts run from the cache's creation, as `time` does. `fromCache` includes a dry run's would-be hits. */
export type Sample = readonly [time: number, requests: number, fromCache: number, bytes: number];

export type Order = 'hits' | 'size' | 'cost' | 'newest' | 'expiry' | 'url';

/** `?view=entries&search=&tag=&sort=&page=` */
export interface EntryPage {
  readonly total: number;
  /** From 1. */
  readonly page: number;
  readonly pages: number;
  readonly rows: readonly EntryRow[];
}

export interface EntryRow {
  readonly method: string;
  readonly host: string;
  readonly url: string;
  readonly status: number;
  readonly bytes: number;
  readonly hits: number;
  /** In milliseconds, as are the next two. */
  readonly cost: number;
  readonly age: number;
  /** Negative once it is stale, and null if it never will be. */
  readonly freshFor: number | null;
  readonly tags: readonly string[];
  /** The names of the request headers that it varies on. */
  readonly vary: readonly string[];
  readonly isPermanent: boolean;
  /** It is kept for one scope, or for one value of a header that looks like a credential. */
  readonly isScoped: boolean;
  readonly hasCustomKey: boolean;
}

/** `?view=uncached&search=` sends a list of these, the most common first. */
export interface UncachedGroup {
  readonly reason: string;
  readonly why: string;
  readonly change: string;
  readonly count: number;
  /** The latest first. */
  readonly rows: readonly UncachedRow[];
}

export interface UncachedRow {
  readonly method: string;
  readonly url: string;
  readonly status: number | undefined;
  /** What made the request personal: a header's name, or a place such as `req.user`. */
  readonly credential: string | undefined;
  /** The names of the cookies, sent or set, that kept the response out. */
  readonly cookies: readonly string[];
  readonly count: number;
  readonly ago: number;
}

/** A row of `routeReport`. `?view=routes` sends a list of these. In a dry run the figures are what would have been. */
export interface RouteRow {
  /** The framework's pattern, or else a group such as `/assets/*`. */
  readonly route: string;
  readonly dryRun: boolean;
  readonly requests: number;
  /** Answered from the cache: fresh, stale or coalesced. */
  readonly hits: number;
  /** In milliseconds of handler time. */
  readonly timeSaved: number;
  /** What its entries hold now. */
  readonly bytes: number;
  readonly findings: readonly Finding[];
}

/** Something that a dry run saw on a route. */
export interface Finding {
  readonly kind: 'varies' | 'changes' | 'shareable' | 'personal';
  /** The requests that it is about. */
  readonly count: number;
  /** Text between backticks is code. */
  readonly advice: string;
  /** For `varies`: a header's name, or `cookie:<name>`. */
  readonly by?: string;
}

/** `POST ?view=purge&by=&value=&soft=` */
export interface Purged {
  readonly purged: number;
}

export interface Failure {
  readonly error: string;
}
