import { AsyncResource } from 'node:async_hooks';
import { startTimer, type Timer } from '../support/timers.js';

const atLoad = new AsyncResource('stillwarm.warm');

/**
 * Calls back in the async context in which this file was loaded. A visitor's request may start or wake the warmer, and
 * that visitor's user must not reach a page that is stored for everyone.
 */
export function startOwnTimer(delay: number, onTime: () => void): Timer {
  // A timer of its own, since what an app puts into the context of its callback ends with it.
  return atLoad.runInAsyncScope(() => startTimer(delay, onTime));
}
