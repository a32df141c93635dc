import type { EventEmitter } from 'node:events';

/** Hears of an event before the app does, and leaves the app its full allowance of listeners. */
export function listenFirst(emitter: EventEmitter, event: string, listener: () => void): void {
  const allowed = emitter.getMaxListeners();
  if (allowed > 0) emitter.setMaxListeners(allowed + 1);
  emitter.prependListener(event, listener);
}
