import { hostName, hostsOf, sharesHost, splitOrigin } from './address.js';
import { type HeaderMap, linesOf, type ResponseHead } from './headers.js';
import { pathOf } from './query.js';

export const SAFE_METHODS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'OPTIONS', 'QUERY', 'TRACE']);

export const LOCATING_HEADERS: readonly string[] = ['location', 'content-location'];

/** Stands for the request's own origin while a reference is resolved. */
const OWN_ORIGIN = 'http://own.invalid';

export function isSuccessfulWrite(status: number): boolean {
  return status >= 200 && status < 400;
}

/** `/posts` for `/posts/1/?draft`. The root has none. */
export function parentPath(url: string): string | undefined {
  const segments = pathOf(splitOrigin(url).rest).split('/').filter(Boolean);
  return segments.length === 0 ? undefined : `/${segments.slice(0, -1).join('/')}`;
}

/** The paths, with their queries, that this answer to an unsafe request outdates (RFC 9111 4.4). */
export function outdatedUrls(url: string, request: HeaderMap, { status, headers }: ResponseHead): string[] {
  if (!isSuccessfulWrite(status)) return [];
  const target = splitOrigin(url).rest;
  const outdated = new Set([target]);
  for (const reference of LOCATING_HEADERS.flatMap((name) => linesOf(headers[name]))) {
    if (!URL.canParse(reference, OWN_ORIGIN + target)) continue;
    const { origin, host, pathname, search } = new URL(reference, OWN_ORIGIN + target);
    if (origin === OWN_ORIGIN || sharesHost(hostName(host), hostsOf(request)))
      outdated.add(pathname + search);
  }
  return [...outdated];
}
