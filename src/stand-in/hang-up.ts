import type { EventEmitter } from 'node:events';
import type { ServerHttp2Stream } from 'node:http2';
import type { Miss } from '../engine/miss.js';
import type { Boundary } from './ownership-boundary.js';

/**
 * For `ignoreClientAbort`: has `handOver` called as the client leaves, before any listener can tell the handler.
 * A hang-up may show first as a failed write. The returned function takes such an error, and says whether it is one.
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
    const isOver = (): boolean =>
      res.destroyed || (res.req.destroyed && res.req.aborted) || res.writableEnded;
    if (!boundary.standIn && (isOver() || !miss.clientLeft())) return false;
    hasLeft = true;
    turns.isClosed = true;
    turns.isUnanswered ||= !boundary.standIn;
    if (!boundary.standIn) handOver();
    const response = boundary.standIn;
    // The handler may be waiting for the client to catch up.
    if (response?.headersSent) setImmediate(() => response.writableNeedDrain || response.emit('drain'));
    return true;
  }

  if (connection)
    boundary.beforeClosing = (event, detail) => isHangUp(connection, event, detail) && survive();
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
