import { startTimer, type Timer } from '../../support/timers.js';

/** A timer that is later than this shows that the process itself was busy. */
const BUSY_MS = 10;

/**
 * Rejects if Redis takes longer than `timeout`. Time in which this process could not listen is not held against it, and
 * the time starts anew while `isExcused`.
 */
export function withDeadline<T>(timeout: number, work: Promise<T>, isExcused?: () => boolean): Promise<T> {
  return new Promise((resolve, reject) => {
    let timer: Timer;
    let isOver = false;
    const start = (mayBeBusy: boolean): void => {
      const dueAt = performance.now() + timeout;
      timer = startTimer(timeout, () => {
        if (mayBeBusy && performance.now() - dueAt > BUSY_MS) start(false);
        // Timers run before the sockets are read, and the answer may be waiting there.
        else setImmediate(giveUp);
      });
    };
    const giveUp = (): void => {
      if (!isOver && isExcused?.()) start(true);
      else reject(new Error(`no answer within ${timeout} ms`));
    };
    start(true);
    work.then(resolve, reject).finally(() => {
      isOver = true;
      clearTimeout(timer);
    });
  });
}

/** Does not keep the process alive. */
export function pause(delay: number): Promise<void> {
  return new Promise((resolve) => startTimer(delay, resolve));
}
