import { isIdleCookie } from '../http/cookie-kinds.js';
import { cookiesSetBy } from '../http/credentials.js';
import { joined } from '../http/headers.js';
import { matchesName } from '../http/names.js';
import { ownString } from '../support/strings.js';
import type { NotStored } from '../telemetry/detail.js';
import type { Glimpse, RequestFacts } from '../telemetry/telemetry.js';
import { isPastable, listOption } from './pasting.js';

const MAX_NAMES = 8;

/** A cookie without a name and a value is all value, and so is left out. */
const NAME = /^\s*([^\s;=]{1,48})\s*=[^=]/;

/** The names of the cookies that kept this response out. */
export function cookiesToBlame(
  request: RequestFacts,
  reason: NotStored,
  { headers = {} }: Glimpse,
): string[] {
  let cookies: string[] = [];
  if (reason === 'set-cookie') cookies = cookiesSetBy(headers);
  else if (reason === 'credentials' && request.credential === 'cookie')
    cookies = joined(request.headers.cookie)?.split(';') ?? [];
  const { privacy } = request;
  return cookies
    .flatMap((cookie) => NAME.exec(cookie)?.[1] ?? [])
    .filter((name) =>
      reason === 'credentials'
        ? privacy.countsCookie(name)
        : !matchesName(privacy.options.ignoreCookies, name),
    )
    .slice(0, MAX_NAMES)
    .map(ownString);
}

/** Proposes to ignore only cookies that are known to sign nobody in. Empty if there are none among these. */
export function cookieAdvice(names: readonly string[]): string {
  const idle = names.filter((name) => isIdleCookie(name) && isPastable(name));
  if (idle.length === 0) return '';
  return `Cookies of analytics and load balancers sign nobody in: add ${listOption('ignoreCookies', idle)}. Do not ignore the others. `;
}
