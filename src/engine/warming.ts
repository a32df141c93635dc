// All that the cache knows of `keepWarm`, so that an app which does not import it loads none of src/warm.
import type { Entry } from '../memory/entry.js';
import type { Purge } from '../purge/purge.js';
import type { Errand, Visit } from './visit.js';

/** What a warmer hears of its cache. It may be in the middle of a change to the entries, so it only takes notes. */
export interface WarmerLink {
  /** A visitor has been given this entry, or has just caused it to be stored. */
  visited(visit: Visit, entry: Entry, isMiss: boolean): void;
  stored(entry: Entry): void;
  /** `purge` stands for a soft purge, a write and a withdrawal too. */
  lost(entry: Entry, reason: 'purge' | 'evict'): void;
  purged(purge: Purge): void;
  /** How many of its pages are stored, and how many are not. */
  pages(): { readonly warm: number; readonly cold: number };
  close(): Promise<void>;
}

/** The warmers of one cache. */
export class Warming {
  readonly warmers = new Set<WarmerLink>();
  /** By request object, which is nothing that a client could send. */
  readonly errands = new WeakMap<object, Errand>();
  /** The app inside each listener that `cachedListener` has made, whose settings a warmer checks. */
  readonly appsInside = new WeakMap<object, object>();
  /** The warmers' requests, by `stored` or the reason why not. Empty until the first. */
  readonly results = new Map<string, number>();

  get isOn(): boolean {
    return this.warmers.size > 0;
  }

  /** Gives the visit its errand, if its request is a warmer's. */
  recognize(visit: Visit): void {
    visit.errand = this.errands.get(visit.request);
    if (visit.errand) Object.assign(visit.errand, { visit, refusal: undefined });
  }

  visited(visit: Visit, entry: Entry, isMiss: boolean): void {
    if (!visit.errand) for (const warmer of this.warmers) warmer.visited(visit, entry, isMiss);
  }

  tell(news: (warmer: WarmerLink) => void): void {
    for (const warmer of this.warmers) news(warmer);
  }

  async close(): Promise<void> {
    await Promise.all([...this.warmers].map((warmer) => warmer.close()));
  }
}
