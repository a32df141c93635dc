import type { Directives } from './cache-control.js';
import { directivesOf, parseCacheControl } from './cache-control.js';
import { mapOf, withHeader } from './content.js';
import { formatDate, parseDate } from './date.js';
import { freshnessOf } from './freshness.js';
import type { HeaderList, HeaderMap } from './headers.js';
import { joined } from './headers.js';

/** How long a response's own headers let other caches keep it, in milliseconds. */
export interface OwnLifetime {
  /** For a shared cache. 0 if it gives none. */
  readonly shared: number;
  /** For whichever cache it gives the longest. */
  readonly longest: number;
}

export function ownLifetimeOf(headers: HeaderMap, now: number): OwnLifetime {
  const explicit = (directives: Directives): number =>
    freshnessOf({ status: 200, headers }, directives, now, 0).explicit ?? 0;
  const general = parseCacheControl(joined(headers['cache-control']) ?? '');
  const forBrowsers = new Map([...general].filter(([name]) => name !== 's-maxage'));
  const shared = explicit(directivesOf(headers));
  return { shared, longest: Math.max(shared, explicit(general), explicit(forBrowsers)) };
}

/**
 * A route's `ttl` may keep a response past its own lifetime, and every hit would then arrive stale. This is the age
 * that leaves it fresh for that lifetime again, but not past the entry's. Undefined while its true age will do.
 */
export function renewedAge(
  { shared, longest }: OwnLifetime,
  age: number,
  remaining: number,
): number | undefined {
  if (shared === 0 || age < shared || remaining <= 0) return undefined;
  return Math.min(Math.ceil(Math.max(longest - remaining, 0) / 1000) * 1000, age);
}

/** The headers as if the response had been made at `date`. `Expires` keeps its distance from that. */
export function redated(headers: HeaderList, date: number): HeaderList {
  const stored = mapOf(headers);
  const [made, expires] = [parseDate(stored.date), parseDate(stored.expires)];
  const dated = withHeader(headers, 'Date', formatDate(date));
  if (made === undefined || expires === undefined) return dated;
  return withHeader(dated, 'Expires', new Date(date + expires - made).toUTCString());
}
