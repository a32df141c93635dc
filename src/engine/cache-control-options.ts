// The two route options about `Cache-Control`: `ignoreCacheControl` for what the cache reads, and `cacheControl` for
// what clients get. That header may be all that keeps a page private. So both options give way at any sign of a user,
// even on a route that accepts credentials.
import { isIdleCookie } from '../http/cookie-kinds.js';
import { cookiesIn } from '../http/credentials.js';
import type { HeaderMap } from '../http/headers.js';
import { cookieName, matchesName } from '../http/names.js';
import { hasSecretParameters } from '../http/secret-parameters.js';
import { askSignedIn } from './inherited-callbacks.js';
import type { Visit } from './visit.js';

/** Whether only the route says how long this request's response may be kept. */
export function ignoresCacheControl(visit: Visit): boolean {
  if (!visit.route.ignoreCacheControl || showsUser(visit)) return false;
  // `credentialCookies` may be one name short, so only a cookie that is known to be idle will do.
  const { ignoreCookies } = visit.privacy.options;
  return cookiesIn(visit.sentHeaders)
    .map(cookieName)
    .every((name) => isIdleCookie(name) || matchesName(ignoreCookies, name));
}

/** The response's headers, less those that the cache is to disregard. */
export function heededHeaders(visit: Visit, headers: HeaderMap): HeaderMap {
  if (!ignoresCacheControl(visit)) return headers;
  return { ...headers, 'cache-control': undefined, expires: undefined, pragma: undefined };
}

/**
 * The route's `cacheControl`, unless the head that is about to leave may be for one client alone. Outer middleware may
 * have added a cookie or found a user, and a CDN would then pass that response on to everyone.
 */
export function cacheControlFor(visit: Visit, final: HeaderMap): string | undefined {
  const isPersonal = final['set-cookie'] !== undefined || visit.privacy.responseTokenIn(final) !== undefined;
  return isPersonal || visit.scope !== undefined || showsUser(visit) ? undefined : visit.route.cacheControl;
}

function showsUser(visit: Visit): boolean {
  const { credential, privacy, sentHeaders, request, url } = visit;
  if (credential !== undefined || hasSecretParameters(url)) return true;
  if (privacy.hasSecrets(sentHeaders, request.rawHeaders ?? [])) return true;
  try {
    return askSignedIn(visit) !== undefined;
  } catch {
    return true;
  }
}
