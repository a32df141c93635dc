import { type Directives, directivesOf } from '../http/cache-control.js';
import { GROUPS } from '../http/cache-groups.js';
import { hasValidator } from '../http/conditionals.js';
import { cookiesSetBy } from '../http/credentials.js';
import {
  type Freshness,
  freshnessOf,
  HEURISTIC_STATUSES,
  type Lifetime,
  lifetimeOf,
  NO_LIFETIME,
  publicLifetimeOf,
  usefulAge,
} from '../http/freshness.js';
import { type HeaderMap, membersOf, type ResponseHead } from '../http/headers.js';
import { cookieName, matchesName } from '../http/names.js';
import { queryOf, reducedUrl } from '../http/query.js';
import { isRedirect, redirectFault } from '../http/redirects.js';
import { isSessionCookie } from '../http/session-cookies.js';
import {
  FAILURE_STATUSES,
  isUnderstood,
  PARTIAL_STATUSES,
  PERSONAL_STATUSES,
  type Prohibition,
  prohibitionIn,
  withdraws,
} from '../http/storability.js';
import type { Entry, Terms } from '../memory/entry.js';
import type { Settings } from '../options/cache.js';
import { ask } from '../options/callbacks.js';
import { ALL_NAMES } from '../options/name-lists.js';
import { groupTags, surrogateTags, withinTagLimits } from '../purge/tags.js';
import type { Collector } from '../tags/collector.js';
import { BYPASSES, type Refusal } from '../telemetry/detail.js';
import { cacheControlFor, heededHeaders, ignoresCacheControl } from './cache-control-options.js';
import type { Produced } from './produced.js';
import { mayShare, mayStillShare } from './sharing.js';
import type { Visit } from './visit.js';

/** On what terms this response may be stored, or why it may not. Throws if a callback fails. */
export function termsFor(
  visit: Visit,
  produced: Produced,
  settings: Settings,
  { startedAt, took }: { startedAt: number; took: number },
  confirmed: Entry | undefined,
): Terms | Refusal {
  const { status, isFile } = produced;
  const headers = heededHeaders(visit, produced.headers);
  const directives = directivesOf(headers);
  if (!mayShare(visit, headers, directives, isFile)) return 'credentials';
  const prohibition = prohibitionFor(visit, headers, directives);
  if (prohibition) return prohibition;
  if (visit.partial) return visit.partial;
  if (PARTIAL_STATUSES.has(status)) return 'partial';
  if (produced.thrown !== undefined) return 'thrown';

  const response: ResponseHead = { status, headers: produced.headers };
  const now = settings.clock.now();
  const own = freshnessOf({ status, headers }, directives, settings.clock.wall(), now - startedAt);
  const asked = askedLifetime(visit, response, own, settings);
  if (typeof asked === 'string') return asked;
  const unfit = unfitnessOf(visit, produced, own, settings);
  if (unfit) return unfit;
  const isPublic = !produced.hasOldDirectives && visit.privacy.isPublic(headers, directives, isFile);
  const publicLifetime = isPublic ? publicLifetimeOf(own, asked) : undefined;
  const lifetime = visit.credential === undefined ? asked : publicLifetime;
  if (!lifetime) return 'credentials';

  const canRevalidate = visit.method === 'GET' && hasValidator(headers) && !hasValidator(produced.outer);
  if (usefulAge(lifetime, canRevalidate) <= own.age)
    return directives.has('no-cache') ? 'no-cache' : 'no-lifetime';
  // A handler that answers 304 may have skipped the code that the tags come from, and most of the cost.
  const cost = Math.max(took, confirmed?.cost ?? 0);
  const tags = tagsFor(visit, response, confirmed?.tags ?? []);
  if (!withinTagLimits(tags)) return 'tag-limit';
  const permanent = lifetime.fresh === Infinity && isPinned(visit);
  return { bornAt: now - own.age, lifetime, publicLifetime, permanent, canRevalidate, tags, cost };
}

/** A response has the tags that it collected, and is fresh no longer than the values that it read. */
export function withCollected(terms: Terms, { tags, freshUntil }: Collector): Terms {
  const longest = Math.max(freshUntil - terms.bornAt, 0);
  const capped = (lifetime: Lifetime): Lifetime =>
    lifetime.fresh > longest ? { ...lifetime, fresh: longest } : lifetime;
  return {
    ...terms,
    tags: [...new Set([...terms.tags, ...tags.keys()])],
    lifetime: capped(terms.lifetime),
    publicLifetime: terms.publicLifetime && capped(terms.publicLifetime),
    permanent: terms.permanent && longest === Infinity,
  };
}

/**
 * Whether a forced refresh got a response that is for its own client alone. That response cannot replace the entry
 * that other visitors get, so their entry must be purged.
 */
export function isRefreshForItselfAlone(
  { forced, hasToken }: Visit,
  terms: Terms | Refusal,
  status: number,
): boolean {
  const isOwn = hasToken || (typeof terms === 'string' && BYPASSES.has(terms));
  return forced && isOwn && (status < 400 || withdraws(status, undefined));
}

/**
 * As `prohibitionFor`, for headers that outer middleware has had its say on. That middleware may have removed a
 * `public`.
 */
export function lateRefusalFor(visit: Visit, final: HeaderMap): Refusal | undefined {
  // A refresh is shown the head of its client's stale copy, which may have the route's `cacheControl`.
  const isOwn = visit.hasOwnCacheControl && final['cache-control'] === visit.route.cacheControl;
  const headers = isOwn ? { ...final, 'cache-control': undefined } : final;
  return mayStillShare(visit, headers) ? prohibitionFor(visit, headers) : 'credentials';
}

/** The route's `cacheControl` for a response from an entry, if its final head would still let it be stored. */
export function grantCacheControl(visit: Visit, final: HeaderMap): string | undefined {
  const cacheControl = cacheControlFor(visit, final);
  if (cacheControl === undefined || lateRefusalFor(visit, final)) return undefined;
  visit.hasOwnCacheControl = true;
  return cacheControl;
}

/** Asked at the body's end, since a handler may find its user only after the head has left. Throws if a callback fails. */
export function hasSignedInLate(
  visit: Visit,
  { terms, produced }: { terms: Terms | undefined; produced: Produced },
): boolean {
  // The headers that were disregarded count again once there is a user.
  if (visit.route.ignoreCacheControl && prohibitionFor(visit, produced.headers)) return true;
  if (visit.isSignIn) return false;
  visit.checkSignIn();
  return visit.isSignIn && !(visit.privacy.options.trustPublic && terms?.publicLifetime);
}

export function prohibitionFor(
  visit: Visit,
  headers: HeaderMap,
  directives: Directives = directivesOf(heededHeaders(visit, headers)),
): Prohibition | undefined {
  const { privacy, warnings, scope, acceptsCredentials } = visit;
  const ignoredCookies = acceptsCredentials ? ALL_NAMES : privacy.options.ignoreCookies;
  const prohibition = prohibitionIn(headers, directives, { scoped: scope !== undefined, ignoredCookies });
  if (prohibition === 'set-cookie') {
    const names = cookiesSetBy(headers).map(cookieName);
    // `ignoreCookies` matches every name, so the refusal must be for a session library's cookie.
    if (names.every((name) => matchesName(ignoredCookies, name)))
      warnings.give('STILLWARM_SESSION_COOKIE', `${names.find(isSessionCookie)}`);
  }
  const token = prohibition ? undefined : privacy.responseTokenIn(headers);
  if (token === undefined) return prohibition;
  warnings.give('STILLWARM_TOKEN_IN_RESPONSE', token);
  return acceptsCredentials ? undefined : 'token-header';
}

/** Why an answer that has a lifetime would still be wrong for the next request. */
function unfitnessOf(
  visit: Visit,
  produced: Produced,
  own: Freshness,
  { clock }: Settings,
): Refusal | undefined {
  const { status, outer } = produced;
  const { url, headers, route } = visit;
  if (isRedirect(status))
    return redirectFault({ url, headers, secure: visit.isSecure, filter: route.query }, produced);
  if (status < 400 || route.statuses.has(status)) return undefined;
  if (PERSONAL_STATUSES.has(status)) return 'status';
  // A header that is set for every response was meant for the pages, and not for one client's error.
  const blanket = freshnessOf({ status, headers: outer }, directivesOf(outer), clock.wall(), 0);
  const lifetime = own.explicit ?? own.heuristic;
  const isOwnWord = own.directives.has('s-maxage') && !blanket.directives.has('s-maxage');
  return lifetime !== undefined && !isOwnWord && lifetime === (blanket.explicit ?? blanket.heuristic)
    ? 'outer-lifetime'
    : undefined;
}

function askedLifetime(
  visit: Visit,
  response: ResponseHead,
  own: Freshness,
  settings: Settings,
): Lifetime | Refusal {
  const { route } = visit;
  const { status } = response;
  const listed = route.statuses.has(status);
  // An error page often inherits the `Cache-Control` that was set for the page that failed.
  if (!listed && FAILURE_STATUSES.has(status) && (route.ttl !== undefined || route.permanent))
    return 'status';
  if (own.directives.has('must-understand') && !isUnderstood(status)) return 'status';

  const ttl = listed ? routeTtl(visit, response, settings) : undefined;
  // The cache's default and the heuristic are no reason to keep what may have said `no-store`.
  if (ttl === undefined && ignoresCacheControl(visit)) return listed ? 'no-lifetime' : 'status';
  const { staleIfError, staleWhileRevalidate } = route;
  const defaults = listed ? settings.defaults : { ...settings.defaults, ttl: undefined };
  const lifetime = lifetimeOf(own, { ttl, staleIfError, staleWhileRevalidate }, defaults);
  if (own.directives.has('no-cache')) {
    return ttl !== 0 && (lifetime || HEURISTIC_STATUSES.has(status)) ? NO_LIFETIME : 'no-cache';
  }
  if (!lifetime) return listed ? 'no-lifetime' : 'status';
  // A `ttl` of 0 with no stale window says not to cache, so nothing is kept for revalidation either.
  return ttl === 0 && usefulAge(lifetime, false) === lifetime.fresh ? 'no-lifetime' : lifetime;
}

/** Anyone can make up queries, and each would pin another entry. */
function isPinned({ url, route }: Visit): boolean {
  return route.permanent && queryOf(reducedUrl(url, route.query)) === '';
}

function routeTtl(visit: Visit, response: ResponseHead, { hints }: Settings): number | undefined {
  const { ttl, permanent } = visit.route;
  if (permanent && (ttl === undefined || isPinned(visit))) return Infinity;
  if (typeof ttl !== 'function') return ttl;
  const hinted = (context: unknown): unknown => {
    const result = ttl(context, response);
    hints.lifetimes({ ttl: result });
    return result;
  };
  return ask('ttl', hinted, visit.context);
}

function tagsFor(
  { route, context, headers: request }: Visit,
  response: ResponseHead,
  earlier: readonly string[],
): readonly string[] {
  const own =
    typeof route.tags === 'function' ? (ask('tags', route.tags, context, response) ?? []) : route.tags;
  const { 'cache-tag': named, 'surrogate-key': keys, [GROUPS]: groups } = response.headers;
  if ((named ?? keys ?? groups) === undefined && own.length + earlier.length === 0) return own;
  return [
    ...new Set([
      ...own,
      ...membersOf(named),
      ...surrogateTags(keys),
      ...groupTags(groups, request),
      ...earlier,
    ]),
  ];
}
