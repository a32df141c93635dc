import { StillwarmError } from '../support/errors.js';
import type { Report } from '../support/report.js';

/** When a whole list fails, the first few errors say it all. */
const MOST_A_SECOND = 20;

/** Returns a function that reports a problem, later and at a bounded rate. */
export function complainingTo(report: Report): (problem: string, cause?: unknown) => void {
  let secondEndsAt = 0;
  let left = 0;
  return (problem, cause) => {
    const now = performance.now();
    if (now >= secondEndsAt) [secondEndsAt, left] = [now + 1000, MOST_A_SECOND];
    // Later, because an `onError` that purges must not find the entries in the middle of a change.
    if (left-- > 0) queueMicrotask(() => report(new StillwarmError('ERR_STILLWARM_WARM', problem, cause)));
  };
}
