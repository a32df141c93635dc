import type { ServerResponse } from 'node:http';
// Whether a response may pass between one request and others, when it is stored and when it is read.
import { type Directives, directivesOf } from '../http/cache-control.js';
import { mapOf } from '../http/content.js';
import type { Lifetime } from '../http/freshness.js';
import { type HeaderMap, joined } from '../http/headers.js';
import type { Privacy } from '../http/privacy.js';
import { isPublicByRfc } from '../http/public.js';
import type { Entry } from '../memory/entry.js';
import type { Warnings } from '../options/warnings.js';

/** A request, as far as privacy goes. */
interface Asker {
  readonly credential: string | undefined;
  readonly isSignIn: boolean;
  readonly privacy: Privacy;
  readonly warnings: Warnings;
  readonly response: ServerResponse;
}

const PUBLIC: Directives = new Map([['public', '']]);

/** A request with credentials shares only a public response. By default, someone who is signed in shares none. */
export function mayShare(
  asker: Asker,
  headers: HeaderMap,
  directives: Directives,
  isFile?: boolean,
): boolean {
  const { credential, isSignIn, privacy, warnings } = asker;
  if (credential === undefined) return true;
  if ((!isSignIn || privacy.options.trustPublic) && privacy.isPublic(headers, directives, isFile))
    return true;
  if (isPublicByRfc(directives)) warnings.give('STILLWARM_NOT_PUBLIC', credential);
  return false;
}

/** For a response that has been found public. Later headers that say nothing about caching leave it public. */
export function mayStillShare(asker: Asker, headers: HeaderMap): boolean {
  if (asker.credential === undefined) return true;
  const directives = directivesOf(headers);
  return mayShare(asker, headers, directives.size > 0 ? directives : PUBLIC);
}

/** The entry may come from an earlier release, or from a route with looser options. */
export function mayHave(asker: Asker, entry: Entry): boolean {
  const { privacy, response } = asker;
  if (entry.clearedBy !== privacy) {
    if (isSuspect(entry, headersWith(entry, response), privacy)) return false;
    entry.clearedBy = privacy;
  }
  return asker.credential === undefined || mayStillShare(asker, headersWith(entry, response));
}

/**
 * Whether the entry holds a token, or may have been stored from a request with credentials under a directive that
 * these privacy rules do not accept as public.
 */
function isSuspect({ lifetime, publicLifetime }: Entry, headers: HeaderMap, privacy: Privacy): boolean {
  if (privacy.responseTokenIn(headers)) return true;
  // What a request with credentials stores has its public lifetime for everyone.
  if (!publicLifetime || !isSameLifetime(lifetime, publicLifetime)) return false;
  const directives = directivesOf(headers);
  return directives.size > 0 && !privacy.isPublic(headers, directives);
}

function isSameLifetime(a: Lifetime, b: Lifetime): boolean {
  return (
    a.fresh === b.fresh &&
    a.staleIfError === b.staleIfError &&
    a.staleWhileRevalidate === b.staleWhileRevalidate
  );
}

/** An entry does not hold the caching headers that outer middleware sets for each request. */
function headersWith({ headers, edits }: Entry, response: ServerResponse): HeaderMap {
  const own = mapOf(headers);
  const outers = ['cache-control', 'cdn-cache-control'].flatMap((name) => {
    const value = own[name] === undefined ? joined(response.getHeader(name)) : undefined;
    return value === undefined ? [] : [name, value];
  });
  return outers.length > 0 || edits ? mapOf([...(edits?.appended ?? []), ...outers, ...headers]) : own;
}
