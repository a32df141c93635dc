// What a write outdates, by the options of the innermost layer that the write has reached.
import { hostsOf, splitOrigin } from '../http/address.js';
import { GROUP_INVALIDATION } from '../http/cache-groups.js';
import { isSuccessfulWrite, LOCATING_HEADERS, outdatedUrls, parentPath } from '../http/invalidation.js';
import { pathOf } from '../http/query.js';
import { ask } from '../options/callbacks.js';
import { type Purge, urlPurge } from '../purge/purge.js';
import { groupTags } from '../purge/tags.js';
import { type Report, survive } from '../support/report.js';
import type { ReadHeaders } from './arrival.js';
import type { Visit } from './visit.js';

/** What a write outdates, judged by its response. Never throws. */
export function outdatedBy(visit: Visit, status: number, read: ReadHeaders, report: Report): Purge[] {
  if (!isPurging(visit)) return [];
  const { url, headers, innermost } = visit;
  // A write that failed may have had effects, and RFC 9875 lets any status say so.
  const groups = groupTags(read([GROUP_INVALIDATION])[GROUP_INVALIDATION], headers);
  const purges = groups.map((tag): Purge => ({ by: 'tag', tag, soft: false }));
  if (!isSuccessfulWrite(status)) return purges;

  const located = outdatedUrls(url, headers, { status, headers: read(LOCATING_HEADERS) });
  purges.push(...ownPurges(visit), ...purgesOf(located, visit));
  for (const rule of innermost.route.purgeOnWrite ?? []) {
    if (typeof rule !== 'function') continue;
    try {
      purges.push(...(ask('purgeOnWrite', rule, innermost.context, { status, headers: read() }) ?? []));
    } catch (error) {
      // The write has happened, so the rest must go all the same.
      survive(error, report);
    }
  }
  return distinct(purges);
}

/** What a write outdates, judged by its request alone, while the response is not known. */
export function ownPurges(visit: Visit): Purge[] {
  if (!isPurging(visit)) return [];
  const { url, rewrittenUrl, innermost } = visit;
  const urls = [url, rewrittenUrl ?? url, innermost.rewrittenUrl ?? url].map((one) => splitOrigin(one).rest);
  const parents = innermost.route.purgeOnWrite?.includes('collection')
    ? urls.flatMap((one) => parentPath(one) ?? [])
    : [];
  return distinct(purgesOf([...urls, ...parents], visit));
}

function isPurging({ isRead, innermost }: Visit): boolean {
  return !isRead && innermost.route.purgeOnWrite?.length !== 0;
}

/** A write's query mostly says how to write, as in `?/save` or `?force=true`, so its path goes with every query. */
function purgesOf(urls: readonly string[], { headers, innermost }: Visit): Purge[] {
  const keepsQuery = innermost.route.purgeOnWrite?.every((rule) => rule === 'url');
  return urls.map((url) => urlPurge(keepsQuery ? url : pathOf(url), hostsOf(headers)));
}

function distinct(purges: readonly Purge[]): Purge[] {
  return [...new Map(purges.map((purge) => [JSON.stringify(purge), purge])).values()];
}
