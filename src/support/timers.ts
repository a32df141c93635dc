export type Timer = ReturnType<typeof setTimeout>;

/** Past this, `setTimeout` fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** A timer that does not keep the process alive. */
export function startTimer(delay: number, onTime: () => void): Timer {
  const timer = setTimeout(onTime, Math.min(delay, LONGEST_DELAY));
  timer.unref?.();
  return timer;
}

/** Call it as the timer starts. Fake timers may come or go later, and only the matching `clearTimeout` works. */
export function cancellerOf(timer: Timer): () => void {
  const clear = clearTimeout;
  return () => clear(timer);
}

/** Resolves as `work` does, or to `undefined` once `delay` has passed. */
export function within<T>(delay: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    // This one holds the process: whoever awaits it has more to do.
    const timer = setTimeout(() => resolve(undefined), Math.min(delay, LONGEST_DELAY));
    work.then(resolve, reject).finally(cancellerOf(timer));
  });
}

/** A long job checks the time after this many steps. */
export const STEPS_PER_CHECK = 100;

const TURN_MS = 5;

/** Returns a test for whether a job has had its share of this turn of the event loop. Some steps take far longer than others. */
export function startTurn(): () => boolean {
  const endsAt = performance.now() + TURN_MS;
  return () => performance.now() >= endsAt;
}

/** Begins at once, and lets the event loop serve others if it takes long. */
export async function forEachInTurns<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let visited = 0;
  let isTimeUp = startTurn();
  for (const item of items) {
    visit(item);
    if (++visited % STEPS_PER_CHECK !== 0 || !isTimeUp()) continue;
    await nextTurn();
    isTimeUp = startTurn();
  }
}

/** Lets the event loop serve others in the middle of a long job. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(() => resolve()));
}
