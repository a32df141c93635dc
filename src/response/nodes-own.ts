import { type IncomingMessage, ServerResponse } from 'node:http';
import { WRITTEN_HEAD } from './internals.js';

type Method = (this: ServerResponse, ...args: never[]) => unknown;

/** A response with no socket, on which to try what this Node does. */
export function spareResponse(): ServerResponse {
  const request = { method: 'GET', httpVersionMajor: 1, httpVersionMinor: 1, headers: {} };
  return new ServerResponse(request as IncomingMessage);
}

/**
 * Whether a method that touches `_header` is Node's own, and not a wrapper that was installed before this file was
 * loaded. A wrapper can copy a name, but it shows in the stack between Node's frame and the caller's.
 */
export function isNodesOwn(method: Method, ...args: unknown[]): boolean {
  function framesIn(called: Method): string[] {
    let stack: unknown;
    const note = (): null => {
      stack ??= new Error().stack;
      return null;
    };
    Reflect.apply(
      called,
      Object.defineProperty(spareResponse(), WRITTEN_HEAD, { get: note, set: note }),
      args,
    );
    // Less the message and `note`.
    return `${stack}`.split('\n').slice(2);
  }
  function touchHead(this: ServerResponse): unknown {
    return (this as unknown as Record<string, unknown>)[WRITTEN_HEAD];
  }
  try {
    const [[own, caller], [, expectedCaller]] = [framesIn(method), framesIn(touchHead)] as [
      string[],
      string[],
    ];
    return own?.includes('node:_http') === true && caller === expectedCaller;
  } catch {
    return false;
  }
}
