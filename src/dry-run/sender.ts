import type { Visit } from '../engine/visit.js';
import { joined } from '../http/headers.js';
import { fnv } from '../support/strings.js';
import { cookiesOf, IDLE_COOKIE, SESSION_COOKIE } from './traits.js';

export const ANONYMOUS = -1;

/** A hash of who has sent a request: as it came, and as it will come next if the response renews its cookies. */
export interface Sender {
  readonly now: number;
  readonly next: number;
}

export function senderOf({ credential, headers, privacy, response }: Visit): Sender {
  if (credential !== 'cookie') {
    const id = credential === undefined ? ANONYMOUS : fnv(joined(headers[credential]) ?? '');
    return { now: id, next: id };
  }
  const all = cookiesOf(headers).filter(([name]) => privacy.countsCookie(name));
  // One person's other cookies may change from page to page.
  const choices = [
    all.filter(([name]) => SESSION_COOKIE.test(name)),
    all.filter(([name]) => !IDLE_COOKIE.test(name)),
  ];
  const own = (choices.find((cookies) => cookies.length > 0) ?? all).sort();
  // From the head that left, since session middleware stands outside the cache.
  const set = [response.getHeader('set-cookie') ?? []].flat().map((line) => `${line}`.split(';')[0]);
  const renewed = new Map(cookiesOf({ cookie: set.join(';') }));
  return {
    now: fnv(own.map(([, cookie]) => cookie).join()),
    next: fnv(own.map(([name, cookie]) => renewed.get(name) ?? cookie).join()),
  };
}
