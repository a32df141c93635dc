import type { Cache } from '../api.js';
import type { HeaderMap } from '../http/headers.js';
import { factsOf } from '../http/key.js';
import type { Privacy } from '../http/privacy.js';
import { withoutSecretParameters } from '../http/secret-parameters.js';
import type { Entry } from '../memory/entry.js';
import type { Route } from '../options/route.js';
import { type Purge, targetOf } from '../purge/purge.js';
import type { ErrorCode } from '../support/errors.js';
import { Histogram } from '../support/histogram.js';
import type { Report } from '../support/report.js';
import type { NotStored, Outcome, StaleUse } from './detail.js';
import { ERRORS, EVICTIONS, FILLS, PURGES, REQUESTS } from './events.js';
import { type Routed, type RouteFigures, RouteTable } from './routes.js';

/** The options that name a tier. */
export type Tier = 'persist' | 'remote';

/** What is told of a request. */
export interface RequestFacts extends Routed {
  readonly method: string;
  readonly headers: HeaderMap;
  readonly route: Route;
  readonly privacy: Privacy;
  readonly scope: string | undefined;
  readonly credential: string | undefined;
  /** A warmer's request is no visitor's, and is left out of the counts of requests. */
  readonly errand?: { refusal: NotStored | undefined } | undefined;
}

/** As much of a response as is known when it is turned away. */
export type Glimpse = { readonly status?: number | undefined; readonly headers?: HeaderMap | undefined };

export type NotStoredListener = (request: RequestFacts, reason: NotStored, response: Glimpse) => void;

const FILL_BUCKETS_MS: readonly number[] = [1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000];

/** Hears of all that one cache does. It counts it, and publishes it if anyone listens. */
export class Telemetry {
  readonly requests: Record<Outcome, number> = { hit: 0, miss: 0, stale: 0, coalesced: 0, bypass: 0 };
  readonly routes: RouteTable = new RouteTable();
  readonly reasons = new Map<NotStored, number>();
  readonly errors = new Map<ErrorCode, number>();
  readonly tierErrors = new Map<Tier, number>();
  readonly fillTimes: Histogram = new Histogram(FILL_BUCKETS_MS);
  readonly notStoredListeners: NotStoredListener[] = [];
  /** The milliseconds that handlers took to make what was later served in their place. */
  timeSaved = 0;
  remoteHits = 0;
  evictions = 0;
  permanentOverflows = 0;
  purges = 0;

  readonly #cache: Cache;
  readonly #startedAt: number = performance.now();

  constructor(cache: Cache) {
    this.#cache = cache;
  }

  /** In milliseconds of real time. */
  get uptime(): number {
    return Math.round(performance.now() - this.#startedAt);
  }

  served(request: RequestFacts, outcome: 'hit' | 'coalesced', entry: Entry): void {
    if (request.errand) return;
    const route = this.#routeOf(entry, request);
    entry.hits++;
    route.timeSaved += entry.cost;
    this.timeSaved += entry.cost;
    this.#count(request, route, outcome, undefined);
  }

  /** Saves no time for certain: the handler mostly runs as well. */
  servedStale(request: RequestFacts, use: StaleUse, entry: Entry): void {
    entry.hits++;
    this.#count(request, this.#routeOf(entry, request), 'stale', use);
  }

  /** By the handler. `status` is undefined if the client left first. */
  answered(
    request: RequestFacts,
    outcome: Outcome,
    detail: NotStored | undefined,
    status: number | undefined,
  ): void {
    if (request.errand) return;
    const route = this.routes.of(request, status);
    // A write may pass only an outer layer, with other options than the route's own.
    if (request.route.methods.has(request.method) || route.requests.bypass + route.requests.miss === 0)
      route.isDryRun = request.route.dryRun;
    this.#count(request, route, outcome, detail);
  }

  /** A hit may never reach the router, so the entry remembers its route. */
  #routeOf(entry: Entry, request: RequestFacts): RouteFigures {
    return (entry.account as RouteFigures | undefined) ?? this.routes.of(request, entry.status);
  }

  #count(
    request: RequestFacts,
    route: RouteFigures,
    outcome: Outcome,
    detail: NotStored | StaleUse | undefined,
  ): void {
    this.requests[outcome]++;
    route.requests[outcome]++;
    if (!REQUESTS.hasSubscribers) return;
    REQUESTS.publish({ ...this.#about(request), outcome, detail });
  }

  filled(request: RequestFacts, status: number, duration: number, detail: NotStored | undefined): void {
    this.fillTimes.observe(duration);
    if (!FILLS.hasSubscribers) return;
    FILLS.publish({ ...this.#about(request), status, duration, detail });
  }

  #about({ method, url }: RequestFacts): { cache: Cache; method: string; url: string } {
    return { cache: this.#cache, method, url: withoutSecretParameters(url) };
  }

  notStored(request: RequestFacts, reason: NotStored, response: Glimpse): void {
    if (request.errand) request.errand.refusal = reason;
    increment(this.reasons, reason);
    for (const listener of this.notStoredListeners) listener(request, reason, response);
  }

  evicted({ key, bytes }: Entry): void {
    this.evictions++;
    if (!EVICTIONS.hasSubscribers) return;
    const url = withoutSecretParameters(factsOf(key).url);
    // Later, because a subscriber that purges must not find the table in the middle of a change.
    queueMicrotask(() => EVICTIONS.publish({ cache: this.#cache, url, bytes }));
  }

  purged(purge: Purge, remote: boolean, entries: number): void {
    this.purges++;
    if (!PURGES.hasSubscribers) return;
    const given = targetOf(purge);
    const target = 'url' in given ? { url: withoutSecretParameters(`${given.url}`) } : given;
    PURGES.publish({ cache: this.#cache, target, soft: purge.soft, remote, entries });
  }

  /** Wraps `report`, so that what it hears is counted. */
  watching(report: Report): Report {
    return (error) => {
      increment(this.errors, error.code);
      if (ERRORS.hasSubscribers) ERRORS.publish({ cache: this.#cache, error });
      report(error);
    };
  }

  watchingTier(tier: Tier, report: Report): Report {
    this.tierErrors.set(tier, 0);
    return (error) => {
      increment(this.tierErrors, tier);
      report(error);
    };
  }
}

function increment<K>(counts: Map<K, number>, key: K): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}
