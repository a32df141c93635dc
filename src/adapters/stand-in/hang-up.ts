import type { EventEmitter } from 'node:events';
import type { ServerHttp2Stream } from 'node:http2';
import type { Miss } from '../../engine/miss.js';
import type { Checkpoint } from './checkpoint.js';
import { CONNECTION_EVENTS } from './checkpoint.js';
import type { DeadEndResponse } from './dead-end.js';
import type { Sides } from './sides.js';

/** Sees an event of a connection first, and returns the sides of a request that it has given a stand-in. */
type ConnectionWatcher = (event: string, detail: unknown) => Sides | undefined;

const watchers = new WeakMap<EventEmitter, Set<ConnectionWatcher>>();

/**
 * For `ignoreClientAbort`: has `handOver` called as the client leaves, before any listener can tell the handler.
 * The result is for a write that has failed, which is how a hang-up may show first. It says whether this is one.
 */
export function surviveHangUp(
  checkpoint: Checkpoint,
  miss: Miss,
  handOver: () => unknown,
): (error: unknown) => boolean {
  const { res, sides, connection } = checkpoint;
  let hasLeft = false;

  function survive(): boolean {
    if (hasLeft) return true;
    // A response that the app has destroyed itself has failed.
    if (
      !checkpoint.standIn &&
      (res.destroyed || (res.req.destroyed && res.req.aborted) || res.writableEnded || !miss.clientLeft())
    )
      return false;
    hasLeft = true;
    sides.isClosed = true;
    sides.isUnanswered ||= !checkpoint.standIn;
    if (!checkpoint.standIn) handOver();
    const response = checkpoint.standIn as DeadEndResponse;
    for (const [event, listener] of checkpoint.handlersConnectionListeners()) {
      connection?.removeListener(event, listener);
      response.deadEnd.on(event, listener);
    }
    // The handler may be waiting for the client to catch up.
    if (response.headersSent) setImmediate(() => response.writableNeedDrain || response.emit('drain'));
    return true;
  }

  if (connection) {
    const watcher: ConnectionWatcher = (event, detail) =>
      hasLeft || (isHangUp(connection, event, detail) && survive()) ? sides : undefined;
    const all = watchersOf(connection).add(watcher);
    checkpoint.onClientClose(() => all.delete(watcher));
  }
  return (error) => hasLeft || (isTransportError(error) && survive());
}

/** Whether the other end has gone. When the app closes a connection, none of these comes first. */
function isHangUp(connection: EventEmitter, event: string, detail: unknown): boolean {
  if ('respond' in connection) {
    const { destroyed, session } = connection as ServerHttp2Stream;
    return event === 'aborted' && (!destroyed || session?.destroyed !== false);
  }
  const { server } = connection as { server?: { httpAllowHalfOpen?: boolean } };
  return (event === 'error' && isTransportError(detail)) || (event === 'end' && !server?.httpAllowHalfOpen);
}

function isTransportError(error: unknown): boolean {
  const { syscall, code = '' } = (error ?? {}) as NodeJS.ErrnoException;
  return ((syscall === 'read' || syscall === 'write') && code !== 'ECANCELED') || /^ERR_SSL/.test(code);
}

/** A listener would be too late, since the others that are there when an event comes all get it. */
function watchersOf(connection: EventEmitter): Set<ConnectionWatcher> {
  const known = watchers.get(connection);
  if (known) return known;
  const all = new Set<ConnectionWatcher>();
  const { emit } = connection;
  watchers.set(connection, all);
  connection.emit = (event: string, ...args: unknown[]): boolean => {
    let tell = (): boolean => emit.call(connection, event, ...args);
    if (!CONNECTION_EVENTS.includes(event)) return tell();
    for (const watcher of all) {
      const [sides, next] = [watcher(event, args[0]), tell];
      if (sides) tell = () => sides.as('client', next);
    }
    return tell();
  };
  return all;
}
