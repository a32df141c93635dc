// The private members of Node, Koa, on-finished and parseurl that the cache leans on. test/internals.test.ts checks each.
import type { ServerResponse } from 'node:http';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** The head once it is written. Older middleware reads it in place of `headersSent`. */
export const WRITTEN_HEAD = '_header';

/** What `write` and `end` call when no head has been written. */
export const IMPLICIT_HEAD = '_implicitHeader';

/** What `end` sets last, and `writableEnded` reads. */
const ENDED = 'finished';

/** Where on-finished, which Koa and `send` use, keeps the callbacks of every layer in one queue. */
export const ON_FINISHED = '__onFinished';

/** What Koa's response keeps behind `status` and `body`. Middleware such as Strapi's reads them too. */
export const KOA_RESPONSE_STATE: readonly string[] = ['_body', '_explicitStatus', '_explicitNullBody'];

/** Where parseurl keeps its result, which Koa changes in place when a mount sets `ctx.path`. */
export const PARSED_URL = '_parsedUrl';

/** What Node writes a head from, and what it notes as it does. */
export interface HeadState {
  _header: string | null;
  _contentLength: number | null;
  readonly _storeHeader: () => void;
  readonly _keepAliveTimeout: number;
  readonly _maxRequestsPerSocket: unknown;
  readonly _expect_continue: boolean;
  readonly _removedConnection: boolean;
  readonly maxRequestsOnConnectionReached: boolean;
}

export interface OnFinished {
  queue: ((error: null, res: ServerResponse) => void)[] | null;
}

/** Calls back beneath every wrapper of `writeHead`: the headers are final, yet one can still be set. */
export function beforeHeadLeaves(res: ServerResponse, listener: () => void): void {
  const { stream } = res as { stream?: { respond?: unknown } };
  const isHttp2 = typeof stream?.respond === 'function';
  const owner = (isHttp2 ? stream : res) as Record<string, Method>;
  const name = isHttp2 ? 'respond' : '_storeHeader';
  const serialize = owner[name] as Method;
  owner[name] = function (...args) {
    if (!isHttp2 || !res.headersSent) listener();
    return serialize.apply(this, args);
  };
}

/** HTTP/2's `end` gives its chunk to `res.write`, as a handler would. Only the call stack tells the two apart. */
export function isCalledByHttp2(callee: Method): boolean {
  const trace: { stack?: unknown } = {};
  Error.captureStackTrace(trace, callee);
  return /^.*\n.*node:internal\/http2\/compat/.test(String(trace.stack));
}

/** Calls back as Node's own `end` finishes, beneath every wrapper, even with no client left. HTTP/2 and mocks never do. */
export function whenEnded(res: ServerResponse, listener: () => void): void {
  const field = Object.getOwnPropertyDescriptor(res, ENDED);
  if (!field?.configurable) return;
  let isEnded = res[ENDED];
  Object.defineProperty(res, ENDED, {
    configurable: true,
    enumerable: true,
    get: () => isEnded,
    set(value: boolean) {
      isEnded = value;
      // Another cache may be listening too.
      field.set?.call(res, value);
      if (value) listener();
    },
  });
}
