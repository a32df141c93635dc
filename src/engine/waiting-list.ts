import type { ServerResponse } from 'node:http';
import type { Entry } from '../memory/entry.js';
import { offClose, onClose } from '../support/connection.js';
import { startTimer } from '../support/timers.js';

/** What the requests that waited for a fill should do next. */
export interface Release {
  /**
   * - `retry`: look again. The response is stored, or the fill was dropped and one of them must take over.
   * - `alone`: the response cannot be shared, so all run the handler, side by side.
   * - `share`: the store has turned the response away, but they may have it.
   * - `fail`: it was a 5xx, or the app marked it as failed.
   */
  readonly next: 'retry' | 'alone' | 'share' | 'fail';
  /** The response, if it is not stored and others may see it. */
  readonly shared?: Entry;
  /** Of a failure. Undefined for one that was marked before its head. */
  readonly status?: number;
  readonly thrown?: unknown;
}

export const RETRY: Release = { next: 'retry' };
export const ALONE: Release = { next: 'alone' };

/** The requests that wait for one fill, their leader. */
export class WaitingList {
  readonly key: string;
  readonly openedAt: number;
  /**
   * - `slow`: the leader's own client has been given a stale copy, so others need not wait to be given one.
   * - `overdue`: someone has waited in vain, so the next request should try for itself.
   * - `decoding`: the handler is done.
   */
  leader: 'running' | 'slow' | 'overdue' | 'decoding' = 'running';
  onJoin: (() => void) | undefined = undefined;
  #waiters: Set<(release: Release) => void> | undefined = undefined;

  constructor(key: string, openedAt: number) {
    this.key = key;
    this.openedAt = openedAt;
  }

  get size(): number {
    return this.#waiters?.size ?? 0;
  }

  /**
   * Undefined after `timeout`, or once the waiter's response has closed. A promise rather than a callback, so that
   * each waiter resumes in its own async context and not in the leader's.
   */
  wait(timeout: number, response: ServerResponse): Promise<Release | undefined> {
    this.#waiters ??= new Set();
    const waiters = this.#waiters;
    return new Promise((resolve) => {
      const giveUp = (): void => leave(undefined);
      const timer = startTimer(timeout, giveUp).ref();
      function leave(release: Release | undefined): void {
        clearTimeout(timer);
        offClose(response, giveUp);
        waiters.delete(leave);
        resolve(release);
      }
      onClose(response, giveUp);
      waiters.add(leave);
      this.onJoin?.();
    });
  }

  release(release: Release): void {
    if (this.#waiters) for (const leave of this.#waiters) leave(release);
  }
}
