import type { ServerResponse } from 'node:http';
import { listenFirst } from './listeners.js';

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
  } else if (res.socket === null) {
    // A pipelined response that never gets its turn on the connection never closes either.
    const { socket } = res.req;
    listenFirst(socket, 'close', listener);
    res.once('socket', () => socket.removeListener('close', listener));
  }
}
