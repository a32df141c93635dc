import { AsyncResource } from 'node:async_hooks';
import type { Refresh } from '../engine/refresh.js';
import { RETRY } from '../engine/waiting-list.js';
import { onClose } from '../support/connection.js';
import { startTimer } from '../support/timers.js';
import type { Boundary } from './ownership-boundary.js';

/** How long a refresh gives its client to take the stale copy, so that a busy handler cannot hold that up. */
const HEAD_START_MS = 100;

/**
 * Calls `run` once outer middleware is done with the stale copy, unless the refresh is not needed by then. It does so
 * in this request's async context: `close` may come in another's, such as that of the one before it on the connection.
 */
export function whenRefreshMayRun(boundary: Boundary, refresh: Refresh, run: () => void): void {
  const { res, turns } = boundary;
  const { fill } = refresh.miss;
  const releaseRequest = boundary.holdRequest();
  let hasStarted = false;

  const start = AsyncResource.bind(async (): Promise<void> => {
    if (hasStarted) return;
    hasStarted = true;
    clearTimeout(timer);
    // If the client left first, there is no telling when outer middleware will be done with the response.
    if (!turns.hasAnswered) fill.cancel();
    try {
      if (await refresh.start()) run();
      else releaseRequest(true);
    } catch (error) {
      fill.dropAfter(error);
    }
  });
  // If outer compression still feeds a client that has stalled, another request may refresh the entry first.
  const timer = startTimer(HEAD_START_MS, () => (turns.hasAnswered ? start() : fill.releaseFollowers(RETRY)));
  onClose(res, () => setImmediate(start));
}
