// The two route options about `Cache-Control`: `ignoreCacheControl` for what the cache reads, and `cacheControl` for
// what clients get.
import type { HeaderMap } from '../http/headers.js';
import type { Visit } from './visit.js';

/** Whether only the route says how long this request's response may be kept. */
export function ignoresCacheControl({
  route,
  credential,
  hasUser,
  privacy,
  sentHeaders,
  request,
}: Visit): boolean {
  if (!route.ignoreCacheControl || credential !== undefined || hasUser) return false;
  // The header may be all that keeps a page private, so any sign of a user is enough, whatever the other options say.
  return !privacy.hintsAtUser(sentHeaders, request.rawHeaders ?? []);
}

/** The response's headers, less those that the cache is to disregard. */
export function heededHeaders(visit: Visit, headers: HeaderMap): HeaderMap {
  if (!ignoresCacheControl(visit)) return headers;
  return { ...headers, 'cache-control': undefined, expires: undefined, pragma: undefined };
}

/** Whether this request's entry is for everyone, and so may go out with the route's `cacheControl`. */
export function setsCacheControl({ route, scope, hasToken }: Visit): boolean {
  return route.cacheControl !== undefined && scope === undefined && !hasToken;
}
