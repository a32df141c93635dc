import type { Visit } from '../engine/visit.js';
import { isIdentityCookie, isIdleCookie } from '../http/cookie-kinds.js';
import { joined } from '../http/headers.js';
import { fnv } from '../support/strings.js';
import { cookiesOf } from './traits.js';

export const ANONYMOUS = -1;

/** Who has sent a request. */
export interface Sender {
  /** A hash of its credentials as they came, and as they will come next if the response renews its cookies. */
  readonly now: number;
  readonly next: number;
  /** Its cookies, if only those of analytics have made the request personal. */
  readonly idleCookies?: readonly string[] | undefined;
}

export function senderOf(visit: Visit): Sender {
  const { credential, sentHeaders, headers, privacy, isSignIn } = visit;
  if (credential === undefined) return { now: ANONYMOUS, next: ANONYMOUS };
  const header = credential === 'cookie' ? undefined : joined(headers[credential]);
  if (header !== undefined) return { now: fnv(header), next: fnv(header) };

  // `req.user` and the like do not say which cookie they come from.
  const all = cookiesOf(sentHeaders).filter(
    ([name]) => credential !== 'cookie' || privacy.countsCookie(name),
  );
  // One person's other cookies may change from page to page.
  const choices = [
    all.filter(([name]) => isIdentityCookie(name)),
    all.filter(([name]) => !isIdleCookie(name)),
  ];
  const telling = choices.find((cookies) => cookies.length > 0);
  const own = (telling ?? all).sort();
  const renewed = cookiesSetFor(visit);
  return {
    now: fnv(own.map(([, cookie]) => cookie).join()),
    next: fnv(own.map(([name, cookie]) => renewed.get(name) ?? cookie).join()),
    idleCookies: telling || isSignIn ? undefined : all.map(([name]) => name),
  };
}

/** Whether the response starts a session or the like, where a renewal would only keep one going. */
export function isIssuedCookie(visit: Visit): boolean {
  const names = [...cookiesSetFor(visit).keys()].filter((name) => name !== '' && !isIdleCookie(name));
  return names.some((name) => !cookiesOf(visit.sentHeaders).some(([sent]) => sent === name));
}

/** From the head that left, since session middleware stands outside the cache. */
function cookiesSetFor({ response }: Visit): Map<string, string> {
  const set = [response.getHeader('set-cookie') ?? []].flat().map((line) => `${line}`.split(';')[0]);
  return new Map(cookiesOf({ cookie: set.join(';') }));
}
