import { type Directives, durationOf, parseSeconds, TARGETED } from './cache-control.js';
import { parseDate } from './date.js';
import { joined, type ResponseHead } from './headers.js';

/** In milliseconds. `fresh` counts from the response's birth, the two windows from its expiry. */
export interface Lifetime {
  readonly fresh: number;
  readonly staleIfError: number;
  readonly staleWhileRevalidate: number;
}

/** What a route, or the cache as a whole, asks for. */
export interface LifetimeOptions {
  readonly ttl: number | undefined;
  readonly staleIfError: number | undefined;
  readonly staleWhileRevalidate: number | undefined;
}

/** What a response says of its own freshness, in milliseconds. */
export interface Freshness {
  readonly directives: Directives;
  /** On arrival. */
  readonly age: number;
  readonly explicit: number | undefined;
  readonly heuristic: number | undefined;
}

export const NO_LIFETIME: Lifetime = { fresh: 0, staleIfError: 0, staleWhileRevalidate: 0 };

/** RFC 9110 15.1, less 206. */
export const HEURISTIC_STATUSES: ReadonlySet<number> = new Set([
  200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501,
]);

const HEURISTIC_SHARE = 0.1;
const DAY = 86_400_000;

/** How long past expiry a response is kept for revalidation: as long as it was fresh, within these bounds. */
const KEPT_TO_REVALIDATE = { least: 600_000, most: DAY };

/** RFC 9111 4.2. `now` is the date, and `delay` the time that the handler took. */
export function freshnessOf(
  response: ResponseHead,
  directives: Directives,
  now: number,
  delay: number,
): Freshness {
  const { status, headers } = response;
  // Dates have whole seconds, so a finer `now` would age every response by up to one.
  const arrival = now - (now % 1000);
  const date = parseDate(headers.date) ?? arrival;
  const ageHeader = joined(headers.age);
  const statedAge = ageHeader === undefined ? 0 : parseSeconds(ageHeader);
  const age = Math.max(arrival - date, statedAge ? statedAge + delay : 0);
  // With a malformed `Age` there is no telling how old it is.
  if (statedAge === undefined) return { directives, age, explicit: 0, heuristic: undefined };

  let explicit = durationOf(directives, 's-maxage') ?? durationOf(directives, 'max-age');
  if (explicit === undefined && headers.expires !== undefined && !directives.has(TARGETED)) {
    explicit = Math.max((parseDate(headers.expires) ?? date) - date, 0);
  }
  const mayGuess = explicit === undefined && (HEURISTIC_STATUSES.has(status) || directives.has('public'));
  const modified = mayGuess ? parseDate(headers['last-modified']) : undefined;
  const heuristic =
    modified === undefined ? undefined : Math.min(Math.max(date - modified, 0) * HEURISTIC_SHARE, DAY);
  return { directives, age, explicit, heuristic };
}

/** The route's option, else the response's own word, else the cache's default, else the heuristic. */
export function lifetimeOf(
  own: Freshness,
  route: LifetimeOptions,
  defaults: LifetimeOptions,
): Lifetime | undefined {
  const { directives } = own;
  // An option counts from now, however old the response already is.
  const fromNow = (ttl: number | undefined): number | undefined =>
    ttl === undefined ? undefined : own.age + ttl;
  const fresh = fromNow(route.ttl) ?? own.explicit ?? fromNow(defaults.ttl) ?? own.heuristic;
  if (fresh === undefined) return undefined;
  if (directives.has('must-revalidate') || directives.has('proxy-revalidate'))
    return { ...NO_LIFETIME, fresh };

  // RFC 9111 5.2.2.10: s-maxage implies proxy-revalidate, so only an explicit word allows stale use.
  const fallback = directives.has('s-maxage') ? NO_LIFETIME : defaults;
  return {
    fresh,
    staleIfError:
      route.staleIfError ?? durationOf(directives, 'stale-if-error') ?? fallback.staleIfError ?? 0,
    staleWhileRevalidate:
      route.staleWhileRevalidate ??
      durationOf(directives, 'stale-while-revalidate') ??
      fallback.staleWhileRevalidate ??
      0,
  };
}

/** How long requests with credentials may share a public response: only by its own word (RFC 9111 3.5). */
export function publicLifetimeOf(
  { directives, explicit }: Freshness,
  lifetime: Lifetime,
): Lifetime | undefined {
  if (!explicit || directives.has('no-cache')) return undefined;
  return {
    fresh: Math.min(explicit, lifetime.fresh),
    staleIfError: Math.min(durationOf(directives, 'stale-if-error') ?? 0, lifetime.staleIfError),
    staleWhileRevalidate: Math.min(
      durationOf(directives, 'stale-while-revalidate') ?? 0,
      lifetime.staleWhileRevalidate,
    ),
  };
}

/** The age past which a response is of no use. */
export function usefulAge(
  { fresh, staleIfError, staleWhileRevalidate }: Lifetime,
  canRevalidate: boolean,
): number {
  const kept = canRevalidate
    ? Math.min(Math.max(fresh, KEPT_TO_REVALIDATE.least), KEPT_TO_REVALIDATE.most)
    : 0;
  return fresh + Math.max(staleIfError, staleWhileRevalidate, kept);
}
