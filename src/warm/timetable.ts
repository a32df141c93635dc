import { Heap } from '../store/heap.js';
import type { Now } from '../support/clock.js';
import type { Page } from './page.js';

/** Purged pages are fetched once purges have paused for `quiet`, or after `longest` if they never do. */
const AFTER_PURGE_MS = { quiet: 100, longest: 1000 };

/** However many pages are failing, their retries are this far apart. */
const RETRY_GAP_MS = 100;

/** Two clocks that are read one after the other may differ by this much. */
const JITTER_MS = 5;

const byDueTime = (): Heap<Page> =>
  new Heap<Page>(
    (a, b) => a.dueAt < b.dueAt,
    (page, index) => {
      page.index = index;
    },
  );

/** When each page is fetched next. A page is in it at most once. */
export class Timetable {
  /** While this is set, no retry is due. */
  holdsRetries = false;
  readonly #due = byDueTime();
  readonly #retries = byDueTime();
  readonly #purged = new Set<Page>();
  #firstPurgeAt = 0;
  #lastPurgeAt = 0;
  #nextRetryAt = 0;
  readonly #cacheNow: Now;
  #last: { real: number; cache: number };
  #time = 0;

  constructor(cacheNow: Now) {
    this.#cacheNow = cacheNow;
    this.#last = { real: performance.now(), cache: cacheNow() };
  }

  /** Real time, plus each jump of the cache's clock, as after a suspend or in a test. That clock may also stand still. */
  now(): number {
    const reading = { real: performance.now(), cache: this.#cacheNow() };
    const [real, cache] = [Math.max(reading.real - this.#last.real, 0), reading.cache - this.#last.cache];
    this.#last = reading;
    this.#time += cache > real + JITTER_MS ? cache : real;
    return this.#time;
  }

  /** Milliseconds until `take` may give a page. */
  get wait(): number {
    return Math.min(this.#due.top?.dueAt ?? Infinity, this.#retryDueAt, this.#purgedDueAt) - this.now();
  }

  add(page: Page, delay: number): void {
    this.#put(this.#due, page, delay);
  }

  addRetry(page: Page, delay: number): void {
    this.#put(this.#retries, page, delay);
  }

  addPurged(page: Page): void {
    this.delete(page);
    if (this.#purged.size === 0) this.#firstPurgeAt = this.#lastPurgeAt = this.now();
    this.#purged.add(page);
  }

  /** Any purge, since a page that is gone already hears of no further one. */
  notePurge(): void {
    if (this.#purged.size > 0) this.#lastPurgeAt = this.now();
  }

  /** A failing page has come back, so the others may have too. */
  hastenRetries(): void {
    this.#nextRetryAt = 0;
  }

  delete(page: Page): void {
    this.#purged.delete(page);
    for (const heap of [this.#due, this.#retries])
      if (heap.items[page.index] === page) heap.removeAt(page.index);
  }

  /** The next page that is due, which leaves the timetable. */
  take(): Page | undefined {
    const now = this.now();
    if (now >= this.#purgedDueAt) {
      for (const page of [...this.#purged].sort((a, b) => b.visits - a.visits)) this.add(page, 0);
      return this.take();
    }
    let page = this.#due.top;
    if (!page || page.dueAt > now) {
      if (now < this.#retryDueAt) return undefined;
      page = this.#retries.top;
      this.#nextRetryAt = now + RETRY_GAP_MS;
    }
    this.delete(page as Page);
    return page;
  }

  get #retryDueAt(): number {
    if (this.holdsRetries) return Infinity;
    return Math.max(this.#retries.top?.dueAt ?? Infinity, this.#nextRetryAt);
  }

  get #purgedDueAt(): number {
    if (this.#purged.size === 0) return Infinity;
    return Math.min(this.#lastPurgeAt + AFTER_PURGE_MS.quiet, this.#firstPurgeAt + AFTER_PURGE_MS.longest);
  }

  #put(heap: Heap<Page>, page: Page, delay: number): void {
    this.delete(page);
    page.dueAt = this.now() + delay;
    if (delay !== Infinity) heap.push(page);
  }
}
