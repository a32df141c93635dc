import type { Entry } from '../memory/entry.js';
import type { WhyCold } from './api.js';
import type { Headers } from './options.js';

/** A renewal starts this share of a lifetime before its end, plus time for the handler. */
const LEAD = { share: 0.1, longest: 60_000, spare: 50 };

/** A lifetime can be tiny, or nearly over when the page is stored. */
const SHORTEST_GAP_MS = 100;

/** Each failure in a row doubles the wait. An eviction costs visitors another entry, so that wait grows faster. */
const BACK_OFF = {
  failed: { first: 1000, factor: 2 },
  evicted: { first: 5000, factor: 4 },
  longest: 3_600_000,
};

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
  /** Its place in the `Timetable`. */
  dueAt = 0;
  index = -1;
  #failures = 0;
  #evictions = 0;

  constructor(url: string, variant?: Headers) {
    this.url = url;
    this.variant = variant;
  }

  get keepsBeingEvicted(): boolean {
    return this.#evictions > 1;
  }

  /** Returns how long until the renewal, which is never for a permanent entry. */
  noteStored({ bornAt, lifetime, cost }: Entry, now: number): number {
    // With a `ttl` of 0, visitors wait only once the stale window is over.
    const life = lifetime.fresh || lifetime.staleWhileRevalidate;
    this.whyCold = undefined;
    this.#failures = 0;
    this.lead = Math.min(Math.min(life * LEAD.share, LEAD.longest) + 2 * cost + LEAD.spare, life / 2);
    return Math.max(bornAt + life - this.lead - now, SHORTEST_GAP_MS);
  }

  /** The entry has lasted until its renewal, so the cache has room for it. */
  noteSurvival(): void {
    this.#evictions = 0;
  }

  /** Returns how long until the next try. */
  noteFailure(reason: WhyCold): number {
    const { first, factor } = reason === 'evicted' ? BACK_OFF.evicted : BACK_OFF.failed;
    const earlier = reason === 'evicted' ? this.#evictions++ : this.#failures++;
    this.whyCold = reason;
    return Math.min(first * factor ** earlier, BACK_OFF.longest);
  }
}
