import type { Visit } from '../engine/visit.js';
import { isCredentialCookie } from '../http/credentials.js';
import { joined } from '../http/headers.js';
import { matchesName } from '../http/names.js';
import { fnv } from '../support/strings.js';
import { ANALYTICS_COOKIE, cookiesOf } from './traits.js';

/** One response, and the latest of those who got it. */
export interface Showing {
  readonly digest: string;
  readonly status: number;
  readonly senders: readonly number[];
}

const ANONYMOUS = -1;
const SEVERAL = 3;
const LONGEST_HISTORY = 3;
/** How many senders must agree for each difference that a change of the data could explain. */
const AGREEMENTS_PER_CHANGE = 20;

/** Gathers evidence on whether those who go past the cache for their credentials get one response, on one route. */
export class Audience {
  /** How many did so. */
  count = 0;
  /** The header that made the latest of them personal. */
  credential = '';

  #hasCrowd = false;
  /** Another sender got the same response as the last. */
  #alike = 0;
  /** Another sender got another response. */
  #apart = 0;
  /** Of those, the times that a change of the data cannot explain. */
  #proofs = 0;
  /** One sender got two responses, so the page changes by itself. */
  #unsteady = 0;

  get verdict(): 'shareable' | 'personal' | undefined {
    if (this.count === 0) return undefined;
    if (this.#apart > this.#unsteady * 2 && (this.#proofs > 0 || this.#apart > this.#alike))
      return 'personal';
    const isUndisputed = this.#proofs === 0 && this.#apart * AGREEMENTS_PER_CHANGE <= this.#alike;
    return this.#hasCrowd && isUndisputed ? 'shareable' : undefined;
  }

  /**
   * `history` is the different responses to this URL, the latest first, and the result is the new one. A request
   * without credentials counts too, since it would get what is shared.
   */
  note(
    history: readonly Showing[],
    visit: Visit,
    { digest, status }: Omit<Showing, 'senders'>,
    isStorable: boolean,
  ): readonly Showing[] {
    const sender = senderOf(visit);
    if (visit.credential !== undefined) {
      this.count++;
      this.credential = visit.credential;
    }
    const same = history.find((showing) => showing.digest === digest);
    const [latest] = history;
    if (latest && latest === same) {
      if (same.senders.includes(sender)) return history;
      this.#alike++;
    } else if (latest) {
      const others = history.filter((showing) => showing !== same);
      const sawAnother = (sender === ANONYMOUS ? [latest] : others).some(({ senders }) =>
        senders.includes(sender),
      );
      // Nothing tells one anonymous sender from the next.
      if (sawAnother) this.#unsteady += sender === ANONYMOUS && same ? 0 : 1;
      else this.#apart++;
      if (!sawAnother && (same || status !== latest.status)) this.#proofs++;
    }
    const senders = [...new Set([sender, ...(same?.senders ?? [])])].slice(0, SEVERAL + 1);
    if (isStorable && senders.filter((one) => one !== ANONYMOUS).length >= SEVERAL) this.#hasCrowd = true;
    return [{ digest, status, senders }, ...history.filter((one) => one !== same)].slice(0, LONGEST_HISTORY);
  }
}

/** One person's analytics cookies change from page to page. */
function senderOf({ credential, headers, route }: Visit): number {
  if (credential === undefined) return ANONYMOUS;
  if (credential !== 'cookie') return fnv(joined(headers[credential]) ?? '');
  const { credentialCookies, ignoreCookies } = route;
  const cookies = cookiesOf(headers).filter(([name]) =>
    credentialCookies ? isCredentialCookie(name, credentialCookies) : !matchesName(ignoreCookies, name),
  );
  const own = cookies.filter(([name]) => !ANALYTICS_COOKIE.test(name));
  return fnv((own.length > 0 ? own : cookies).join());
}
