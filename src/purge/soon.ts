import { setImmediate } from 'node:timers';

/** Taken at load. An app's tests may fake timers later, and drop a callback that a purge is waiting for. */
export const inNextTurn: (callback: () => void) => unknown = setImmediate;
