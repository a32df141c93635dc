import type { EventEmitter } from 'node:events';
import type { ServerHttp2Stream } from 'node:http2';
import type { Miss } from '../engine/miss.js';
import type { Boundary } from './boundary.js';
import { CONNECTION_EVENTS } from './boundary.js';
import type { DiscardingResponse } from './discarding-response.js';
import type { Turns } from './turns.js';

/** Sees an event of a connection first, and returns the turns of a request that it has given a stand-in. */
type ConnectionWatcher = (event: string, detail: unknown) => Turns | undefined;

const watchers = new WeakMap<EventEmitter, Set<ConnectionWatcher>>();

/**
 * For `ignoreClientAbort`: has `handOver` called as the client leaves, before any listener can tell the handler.
 * The result is for a write that has failed, which is how a hang-up may show first. It says whether this is one.
 */
export function surviveHangUp(
  boundary: Boundary,
  miss: Miss,
  handOver: () => unknown,
): (error: unknown) => boolean {
  const { res, turns, connection } = boundary;
  let hasLeft = false;

  function survive(): boolean {
    if (hasLeft) return true;
    // A response that the app has destroyed itself has failed.
    if (
      !boundary.standIn &&
      (res.destroyed || (res.req.destroyed && res.req.aborted) || res.writableEnded || !miss.clientLeft())
    )
      return false;
    hasLeft = true;
    turns.isClosed = true;
    turns.isUnanswered ||= !boundary.standIn;
    if (!boundary.standIn) handOver();
    const response = boundary.standIn as DiscardingResponse;
    for (const [event, listener] of boundary.handlersConnectionListeners()) {
      connection?.removeListener(event, listener);
      response.discardingSocket.on(event, listener);
    }
    // The handler may be waiting for the client to catch up.
    if (response.headersSent) setImmediate(() => response.writableNeedDrain || response.emit('drain'));
    return true;
  }

  if (connection) {
    const watcher: ConnectionWatcher = (event, detail) =>
      hasLeft || (isHangUp(connection, event, detail) && survive()) ? turns : undefined;
    const all = watchersOf(connection).add(watcher);
    boundary.onClientClose(() => all.delete(watcher));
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
      const [turns, next] = [watcher(event, args[0]), tell];
      if (turns) tell = () => turns.as('client', next);
    }
    return tell();
  };
  return all;
}
