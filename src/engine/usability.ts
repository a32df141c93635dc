import type { Lifetime } from '../http/freshness.js';
import type { Entry } from '../memory/entry.js';
import type { Visit } from './visit.js';

/** Whether the entry answers this request without a wait for the handler. */
export function isUsable(entry: Entry, lifetime: Lifetime, visit: Visit, now: number): boolean {
  if (visit.forced) return false;
  return (
    now - entry.bornAt < lifetime.fresh - visit.lead ||
    (entry.isServable(now, lifetime) && visit.canOutliveClient)
  );
}

/** Nobody should queue for a response that probably cannot be shared. */
export function mayQueue(
  { credential, partial, forced, route }: Visit,
  previous: Entry | undefined,
): boolean {
  if (partial || forced || (credential !== undefined && !previous)) return false;
  return route.ttl !== 0 || Boolean(route.staleWhileRevalidate);
}
