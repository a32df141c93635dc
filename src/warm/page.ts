import type { Entry } from '../memory/entry.js';
import type { WhyCold } from './api.js';
import type { Headers } from './options.js';

/** A renewal starts this share of a lifetime before its end, plus time for the handler. */
const LEAD = { share: 0.1, longest: 60_000, spare: 50 };

/** A lifetime can be tiny, or nearly over when the page is stored. */
export const SHORTEST_GAP_MS = 100;

/** Purges may overtake this many fetches in a row. After that the page backs off, since its own handler may purge it. */
const MOST_OVERTAKINGS = 3;

/** Each failure in a row doubles the wait. An eviction costs visitors another entry, so that wait grows faster. */
const BACK_OFF = {
  failed: { first: 1000, factor: 2, longest: 3_600_000 },
  evicted: { first: 5000, factor: 4, longest: 3_600_000 },
  overtaken: { first: 1000, factor: 2, longest: 30_000 },
};

const backOff = ({ first, factor, longest }: typeof BACK_OFF.failed, earlier: number): number =>
  Math.min(first * factor ** earlier, longest);

/** The fill was overtaken, which is mostly no fault of the page. */
export const isOvertaken = (reason: WhyCold | undefined): boolean =>
  reason === 'purged' || reason === 'superseded';

/** One URL, in one variant, that is kept warm. It holds no entry, whose memory the budget must be able to free. */
export class Page {
  readonly url: string;
  /** The request headers that choose a popular page's variant. Undefined for a listed URL. */
  readonly variant: Headers | undefined;
  /** Of the entry that it was last stored as. */
  entryId: string | undefined = undefined;
  /** Undefined while it is stored. It is `closed` before the first try, which is what a report would then say. */
  whyCold: WhyCold | undefined = 'closed';
  status: number | undefined = undefined;
  /** How long before its end the stored entry is renewed. */
  lead = 0;
  /** How often visitors have asked for it of late. Of the pages that a purge has taken, the highest go first. */
  visits = 0;
  fetchesSinceVisit = 0;
  isFetching = false;
  /** Of its entry, while it is listed and warm. */
  bytes = 0;
  /** Its place in the `Timetable`. */
  dueAt = 0;
  index = -1;
  #failures = 0;
  #evictions = 0;
  #overtakings = 0;

  constructor(url: string, variant?: Headers) {
    this.url = url;
    this.variant = variant;
  }

  get keepsBeingEvicted(): boolean {
    return this.#evictions > 1;
  }

  get keepsBeingOvertaken(): boolean {
    return this.#overtakings > MOST_OVERTAKINGS;
  }

  /** It is listed, and storing it would take room that it has not had until now. */
  get needsRoom(): boolean {
    const { variant, whyCold } = this;
    return !variant && (whyCold === 'closed' || whyCold === 'evicted' || whyCold === 'no-room');
  }

  /** No visitor could have made use of this fetch, so it says nothing of the page's popularity. */
  noteOvertaking(): void {
    this.#overtakings++;
    if (this.fetchesSinceVisit > 0) this.fetchesSinceVisit--;
  }

  /** Returns how long until the renewal, which is never for a permanent entry. */
  noteStored({ bornAt, lifetime, cost }: Entry, now: number): number {
    // With a `ttl` of 0, visitors wait only once the stale window is over.
    const life = lifetime.fresh || lifetime.staleWhileRevalidate;
    this.whyCold = undefined;
    this.#failures = 0;
    this.#overtakings = 0;
    this.lead = Math.min(Math.min(life * LEAD.share, LEAD.longest) + 2 * cost + LEAD.spare, life / 2);
    return Math.max(bornAt + life - this.lead - now, SHORTEST_GAP_MS);
  }

  /** The entry has lasted until its renewal, so the cache has room for it. */
  noteSurvival(): void {
    this.#evictions = 0;
  }

  /** Returns how long until the next try. */
  noteFailure(reason: WhyCold): number {
    this.whyCold = reason;
    if (reason === 'evicted') return backOff(BACK_OFF.evicted, this.#evictions++);
    return backOff(isOvertaken(reason) ? BACK_OFF.overtaken : BACK_OFF.failed, this.#failures++);
  }
}
