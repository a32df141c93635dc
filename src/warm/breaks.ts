/** The warmer takes a break after working for `work`. It does not wait for a request that is older than `patience`. */
const MS = { work: 2000, patience: 1000 };

/**
 * A handler's own timers and queries hold the process. With requests that always overlap, a process that has nothing
 * else to do would never end. So now and then the warmer lets those under way finish before it starts another.
 */
export class Breaks {
  #lastEndedAt = performance.now();
  #lastStartAt = 0;

  noteStart(): void {
    this.#lastStartAt = performance.now();
  }

  isOn(requestsUnderWay: number): boolean {
    const now = performance.now();
    if (requestsUnderWay === 0 || now - this.#lastStartAt > MS.patience) this.#lastEndedAt = now;
    return now - this.#lastEndedAt > MS.work;
  }
}
