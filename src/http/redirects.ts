import { hostName, hostsOf, sharesHost, splitOrigin } from './address.js';
import type { HeaderMap, ResponseHead } from './headers.js';
import { joined } from './headers.js';
import { hostOf } from './key.js';
import { formDecoded, nameOf, unescaped } from './names.js';
import type { QueryFilter } from './query.js';
import { counts, isFiltering, queryOf, reducedUrl } from './query.js';

/** Why a redirect would be wrong for other requests with the same key. */
export type RedirectFault = 'redirect-loop' | 'redirect-query';

export interface RedirectedRequest {
  readonly url: string;
  readonly headers: HeaderMap;
  readonly secure: boolean;
  readonly filter: QueryFilter;
}

export function isRedirect(status: number): boolean {
  return status >= 300 && status < 400 && status !== 304;
}

export function redirectFault(
  request: RedirectedRequest,
  { status, headers }: ResponseHead,
): RedirectFault | undefined {
  const location = joined(headers.location);
  if (location === undefined || !isRedirect(status)) return undefined;
  if (leadsBack(request, location)) return 'redirect-loop';
  return carriesLeftOut(request, location) ? 'redirect-query' : undefined;
}

function leadsBack({ url, headers, secure, filter }: RedirectedRequest, location: string): boolean {
  const scheme = joined(headers['x-forwarded-proto'])?.startsWith('https') || secure ? 'https' : 'http';
  const base = `${scheme}://own.invalid${splitOrigin(url).rest}`;
  if (!URL.canParse(location, base)) return false;
  const [own, target] = [new URL(base), new URL(location, base)];
  if (target.host !== own.host && !sharesHost(hostName(target.host), hostsOf(headers))) return false;
  if (target.port !== '' && !hostOf(headers).endsWith(`:${target.port}`) && !('x-forwarded-host' in headers))
    return false;
  const [from, to] = [own.pathname + own.search, target.pathname + target.search];
  // A proxy may hide the scheme, so another one counts only where it is all that the redirect changes.
  return from === to ? target.protocol === own.protocol : reducedUrl(from, filter) === reducedUrl(to, filter);
}

/** Also inside another parameter, as in `/login?next=%2F%3Fref%3Dmail`. The next client would get this one's value. */
function carriesLeftOut({ url, filter }: RedirectedRequest, location: string): boolean {
  if (!isFiltering(filter)) return false;
  const pairs = [location, unescaped(location)].flatMap((text) => text.split(/[?&#]/).slice(1));
  const carried = new Set(pairs.map((pair) => formDecoded(nameOf(pair))));
  return queryOf(url)
    .split('&')
    .some((pair) => pair !== '' && !counts(pair, filter) && carried.has(formDecoded(nameOf(pair))));
}
