import { hostsOf } from '../http/address.js';
import { GROUP_INVALIDATION } from '../http/cache-groups.js';
import { isSuccessfulWrite, LOCATING_HEADERS, outdatedUrls, parentPath } from '../http/invalidation.js';
import { ask } from '../options/callbacks.js';
import { type Purge, urlPurge } from '../purge/purge.js';
import type { Purger } from '../purge/purger.js';
import { groupTags } from '../purge/tags.js';
import { type Report, survive } from '../support/report.js';
import type { RawRequest, ReadHeaders } from './arrival.js';
import type { Visit } from './visit.js';

// Both are by request, since each layer that a write passes sees its answer.
const purgesMade = new WeakMap<RawRequest, Map<Purger, Set<string>>>();
const purgesAsked = new WeakMap<RawRequest, readonly Purge[]>();

/** Purges what the answer to an unsafe request outdates, on the terms of the innermost layer. */
export function purgeAfterWrite(
  visit: Visit,
  status: number,
  read: ReadHeaders,
  purger: Purger,
  report: Report,
): void {
  const { innermost, request } = visit;
  if (innermost.route.purgeOnWrite === false) return;
  // A write that failed may have had effects, and RFC 9875 lets any status say so.
  const purges = groupPurges(visit, read);
  if (isSuccessfulWrite(status))
    purges.push(...urlPurges(visit, status, read), ...askedPurges(innermost, status, read, report));
  for (const purge of purges) {
    if (isFirstToPurge(request, purger, purge)) purger.purgeUnawaited(purge);
  }
}

function groupPurges({ headers }: Visit, read: ReadHeaders): Purge[] {
  const tags = groupTags(read([GROUP_INVALIDATION])[GROUP_INVALIDATION], headers);
  return tags.map((tag) => ({ by: 'tag', tag, soft: false }));
}

function urlPurges(
  { url, rewrittenUrl, headers, innermost }: Visit,
  status: number,
  read: ReadHeaders,
): Purge[] {
  const outdated = outdatedUrls(url, headers, { status, headers: read(LOCATING_HEADERS) });
  if (rewrittenUrl) outdated.push(...outdatedUrls(rewrittenUrl, headers, { status, headers: {} }));
  if (innermost.route.purgeOnWrite === 'collection')
    outdated.push(...[url, rewrittenUrl ?? url].flatMap((one) => parentPath(one) ?? []));
  return outdated.map((one) => urlPurge(one, hostsOf(headers)));
}

function askedPurges(
  { route, context, request }: Visit,
  status: number,
  read: ReadHeaders,
  report: Report,
): readonly Purge[] {
  if (typeof route.purgeOnWrite !== 'function') return [];
  let purges = purgesAsked.get(request);
  try {
    purges ??= ask('purgeOnWrite', route.purgeOnWrite, context, { status, headers: read() });
  } catch (error) {
    // The write has happened, so its own URL must go all the same.
    survive(error, report);
  }
  purges ??= [];
  purgesAsked.set(request, purges);
  return purges;
}

function isFirstToPurge(request: RawRequest, purger: Purger, purge: Purge): boolean {
  const byPurger = purgesMade.get(request) ?? new Map<Purger, Set<string>>();
  const made = byPurger.get(purger) ?? new Set<string>();
  const id = JSON.stringify(purge);
  if (made.has(id)) return false;
  purgesMade.set(request, byPurger.set(purger, made.add(id)));
  return true;
}
