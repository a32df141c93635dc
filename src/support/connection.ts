import type { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import { listenFirst } from './listeners.js';

/** For each connection, the listeners of the pipelined responses that are waiting for their turn on it. */
const queued = new WeakMap<EventEmitter, Set<() => void>>();

/** False for a mock, such as a serverless wrapper's or a test's. */
export function isServed({ socket }: { readonly socket: object | null | undefined }): boolean {
  return Boolean((socket as { server?: unknown } | undefined)?.server);
}

/** Hears that the response is over before the handler does. It may hear so twice. */
export function onClose(res: ServerResponse, listener: () => void): void {
  listenFirst(res, 'close', listener);
  if (!isServed(res.req)) {
    // A mock may never close, and may finish before `end` has returned.
    listenFirst(res, 'finish', () => queueMicrotask(listener));
  } else if (res.socket === null && !res.writableFinished) {
    whileQueued(res, listener);
  }
}

/** Takes back a listener that `onClose` was given. */
export function offClose(res: ServerResponse, listener: () => void): void {
  res.removeListener('close', listener);
  const { socket } = res.req;
  const listeners = socket && queued.get(socket);
  if (listeners?.delete(listener) && listeners.size === 0) socket.removeListener('close', closeQueued);
}

/** A pipelined response that never gets its turn never closes either. One listener on the connection serves them all. */
function whileQueued(res: ServerResponse, listener: () => void): void {
  const { socket } = res.req;
  const listeners = queued.get(socket) ?? new Set();
  queued.set(socket, listeners);
  if (listeners.size === 0) socket.prependListener('close', closeQueued);
  listeners.add(listener);
  listenFirst(res, 'socket', () => {
    if (listeners.delete(listener) && listeners.size === 0) socket.removeListener('close', closeQueued);
  });
}

export function closeQueued(this: EventEmitter): void {
  for (const listener of [...(queued.get(this) ?? [])].reverse()) listener();
}
