import type { Entry } from '../memory/entry.js';
import { within } from '../support/timers.js';

/** What the requests that waited for a fill should do next. */
export interface Landing {
  /**
   * - `retry`: look again. The response is stored, or the fill was dropped and one of them must take over.
   * - `alone`: the response cannot be shared, so all run the handler, side by side.
   * - `share`: the store has turned the response away, but they may have it.
   * - `fail`: it was a 5xx.
   */
  readonly next: 'retry' | 'alone' | 'share' | 'fail';
  /** The response, if it is not stored and others may see it. */
  readonly shared?: Entry;
  /** Of a failure. */
  readonly status?: number;
  readonly thrown?: unknown;
}

export const RETRY: Landing = { next: 'retry' };
export const ALONE: Landing = { next: 'alone' };

/** A fill as those that wait for it see it. */
export class Flight {
  readonly key: string;
  readonly startedAt: number;
  waiters = 0;
  /** Someone has waited for it in vain, so the next request should try for itself. */
  isOverdue = false;
  /** Its own client has been given a stale copy, so others need not wait to be given one. */
  isSlow = false;
  /** The handler is done. */
  isLanding = false;
  #landing: Promise<Landing> | undefined = undefined;
  #resolve: ((landing: Landing) => void) | undefined = undefined;

  constructor(key: string, startedAt: number) {
    this.key = key;
    this.startedAt = startedAt;
  }

  /**
   * Undefined after `timeout`. A promise rather than a callback, so that each waiter resumes in its own async
   * context and not in that of the request that it waited for.
   */
  wait(timeout: number): Promise<Landing | undefined> {
    this.waiters++;
    this.#landing ??= new Promise((resolve) => {
      this.#resolve = resolve;
    });
    return within(timeout, this.#landing);
  }

  land(landing: Landing): void {
    this.#resolve?.(landing);
  }
}
