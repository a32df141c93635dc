import { accepting, callback } from './checks.js';

/** Milliseconds since the epoch, as `Date.now` gives them. */
export type Now = () => number;

export interface Clock {
  /** For lifetimes: counts from any start, and does not go back when the system's date does. */
  readonly now: Now;
  /** For times that leave the process or come from outside it. */
  readonly wall: Now;
  /** What to add to a reading of `now` to get a date. */
  toDate(): number;
}

/** Two clocks read one after the other never agree exactly; less than this is not a jump. */
const JITTER_MS = 100;

/** With the name, since a proxy or a bound function also prints as native code. */
const NATIVE_NOW = /^function now\(\)\s*\{\s*\[native code\]/;

const checkReading = accepting('a function that returns milliseconds as a number', Number.isFinite);

export function clock(value: unknown, name: string): Clock {
  const now = callback<Now>()(value, name);
  checkReading(now(), name);
  return { now, wall: now, toDate: () => 0 };
}

/** Where the time comes from. A test may fake either function, or both. */
class Sources {
  readonly #dateNow = Date.now;
  readonly #performance = performance;
  readonly #performanceNow = performance.now;
  // The real one is inherited; a fake or a spy is not.
  readonly #isTickFake = performance.now !== Object.getPrototypeOf(performance)?.now;
  readonly #isDateFake = !NATIVE_NOW.test(Function.prototype.toString.call(Date.now));

  get areCurrent(): boolean {
    return Date.now === this.#dateNow && performance.now === this.#performanceNow;
  }

  /** The monotonic time, which stands still under a fake date unless it is fake too. */
  tick(): number {
    return this.#isDateFake && !this.#isTickFake ? 0 : performance.now();
  }

  /** The tick to count from after a swap. Old ticks mean nothing here, but a fake `performance` starts at 0. */
  firstTickAfter(previous: Sources): number {
    return this.#isTickFake && this.#performance !== previous.#performance ? 0 : this.tick();
  }
}

/**
 * Follows whichever has moved further, the date or the monotonic clock. A date that is set back then keeps
 * nothing alive, while time spent suspended, which only the date sees, still counts. Both are looked up on
 * each call, so fake timers work.
 */
export function systemClock(): Clock {
  let sources = new Sources();
  let lastDate = Date.now();
  let lastTick = sources.tick();
  // Counting from here keeps readings small integers, which V8 stores without an allocation.
  let offset = -lastDate;

  function now(): number {
    const date = Date.now();
    if (date !== lastDate) moveTo(date);
    return date + offset;
  }

  function moveTo(date: number): void {
    if (!sources.areCurrent) {
      const previous = sources;
      sources = new Sources();
      lastTick = sources.firstTickAfter(previous);
    }
    const tick = sources.tick();
    const behind = Math.max(tick - lastTick, 0) - (date - lastDate);
    if (behind > JITTER_MS || date < lastDate) offset += Math.round(behind);
    lastDate = date;
    lastTick = tick;
  }

  function toDate(): number {
    now();
    return -offset;
  }

  return { now, wall: () => Date.now(), toDate };
}
