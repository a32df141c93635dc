import { ownString } from '../support/strings.js';
import { ANONYMOUS, type Sender } from './sender.js';

/** One response, and the latest of those who got it. */
export interface Showing {
  readonly digest: string;
  readonly status: number;
  readonly senders: readonly number[];
  /** A request without credentials has got it. */
  readonly isOpen: boolean;
}

const SEVERAL = 3;
const MAX_IDLE_COOKIES = 8;
const LONGEST_HISTORY = 3;
/** How many senders must agree for each difference that a change of the data could explain. */
const AGREEMENTS_PER_CHANGE = 20;

/** Gathers evidence on whether those who go past the cache for their credentials get one response, on one route. */
export class Audience {
  /** How many did so. */
  count = 0;
  /** One of them came with more than the cookies of analytics. */
  hasRealCredentials = false;
  /** The first such cookies that were all that made a request personal. */
  readonly idleCookies = new Set<string>();
  /** A response gave its client a new cookie that may sign someone in. */
  issuesCookies = false;
  /** Responses that so far only requests with credentials have got. Each of them may be behind a guard. */
  unseenByStrangers = 0;
  /** Someone got a redirect or an error, or a response said that it was private. */
  isRestricted = false;

  #hasCrowd = false;
  /** Another sender got the same response as the last, or another one. */
  #alike = 0;
  #apart = 0;
  /** Of the differences, those that a change of the data cannot explain. */
  #proofs = 0;
  /** Responses that differed from another's, and that nobody else has had. */
  #lone = 0;
  /** One sender got the same response again, or another one. */
  #steady = 0;
  #unsteady = 0;

  get verdict(): 'shareable' | 'personal' | undefined {
    if (this.count === 0) return undefined;
    const differs = this.#proofs > 0 || this.#apart > this.#alike;
    if (differs && this.#unsteady * 2 <= this.#steady) return 'personal';
    const isUndisputed =
      this.#proofs + this.#lone === 0 && this.#apart * AGREEMENTS_PER_CHANGE <= this.#alike;
    return this.#hasCrowd && isUndisputed && !this.isRestricted ? 'shareable' : undefined;
  }

  /** Counts a request with credentials. */
  admit({ idleCookies }: Sender): void {
    this.count++;
    if (!idleCookies) this.hasRealCredentials = true;
    for (const name of idleCookies ?? [])
      if (this.idleCookies.size < MAX_IDLE_COOKIES) this.idleCookies.add(ownString(name));
  }

  /**
   * `history` is the different responses to this URL, the latest first, and the result is the new one. A request
   * without credentials counts too, since it would get what is shared.
   */
  note(
    history: readonly Showing[],
    { now, next }: Sender,
    { digest, status }: Pick<Showing, 'digest' | 'status'>,
    isStorable: boolean,
  ): readonly Showing[] {
    const same = history.find((showing) => showing.digest === digest);
    const others = history.filter((showing) => showing !== same);
    const isRepeat = same?.senders.includes(now) === true;
    if (isRepeat && now !== ANONYMOUS) this.#steady++;
    if (isRepeat && same === history[0] && now === next) return history;
    if (same && same === history[0]) this.#agree(same, isRepeat, others.length > 0);
    else if (history[0]) this.#differ(history[0], others, now, same !== undefined, status);

    const earlier = same?.senders.filter((one) => one !== now) ?? [];
    const senders = [...new Set([next, ...earlier])].slice(0, SEVERAL + 1);
    if (isStorable && senders.filter((one) => one !== ANONYMOUS).length >= SEVERAL) this.#hasCrowd = true;
    const isOpen = now === ANONYMOUS || same?.isOpen === true;
    if (!same && !isOpen) this.unseenByStrangers++;
    if (same && !same.isOpen && isOpen) this.unseenByStrangers--;
    return [{ digest, status, senders, isOpen }, ...others].slice(0, LONGEST_HISTORY);
  }

  #agree({ senders }: Showing, isRepeat: boolean, hasChanged: boolean): void {
    if (isRepeat) return;
    this.#alike++;
    if (hasChanged && senders.length === 1 && this.#lone > 0) this.#lone--;
  }

  #differ(
    latest: Showing,
    others: readonly Showing[],
    sender: number,
    isReturn: boolean,
    status: number,
  ): void {
    const sawAnother = (sender === ANONYMOUS ? [latest] : others).some(({ senders }) =>
      senders.includes(sender),
    );
    if (sawAnother) {
      // Nothing tells one anonymous sender from the next.
      if (sender !== ANONYMOUS || !isReturn) this.#unsteady++;
      return;
    }
    this.#apart++;
    this.#lone += others.length === 1 && latest.senders.length === 1 ? 2 : 1;
    if (isReturn || status !== latest.status) this.#proofs++;
  }
}
