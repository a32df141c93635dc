import { cancellerOf, startTimer } from '../support/timers.js';

export interface Sweepable {
  sweep(): void;
}

/** Deaths this close together share one wake-up. */
const GRANULARITY_MS = 250;

/** One timer for a whole table. It holds the table weakly, so a table that its owner dropped is collected. */
export class Sweeper {
  readonly #target: WeakRef<Sweepable>;
  #cancel: (() => void) | undefined = undefined;
  #dueAt = Infinity;
  // What the timer was set by. Once a test fakes or restores either, it may fire late or never.
  #setTimeout: unknown = undefined;
  #dateNow: unknown = undefined;

  constructor(target: Sweepable) {
    this.#target = new WeakRef(target);
  }

  /** Whether a death at `time` needs no other timer. */
  covers(time: number): boolean {
    return time >= this.#dueAt && !this.#isOutdated();
  }

  /** `time` is the earliest death in the table. */
  wakeAfter(time: number, now: number): void {
    if (this.#isOutdated()) this.#disarm();
    if (time < this.#dueAt) this.#arm(Math.max(time - now, 0) + GRANULARITY_MS, time - GRANULARITY_MS);
  }

  /** For a sweep that stopped short to let the event loop run. */
  wakeSoon(): void {
    this.#arm(0, -Infinity);
  }

  #isOutdated(): boolean {
    return this.#cancel !== undefined && (setTimeout !== this.#setTimeout || Date.now !== this.#dateNow);
  }

  #arm(delay: number, dueAt: number): void {
    this.#disarm();
    this.#dueAt = dueAt;
    this.#setTimeout = setTimeout;
    this.#dateNow = Date.now;
    const timer = startTimer(delay, () => {
      this.#disarm();
      this.#target.deref()?.sweep();
    });
    this.#cancel = cancellerOf(timer);
  }

  #disarm(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#dueAt = Infinity;
  }
}
