import type { OutgoingHttpHeaders } from 'node:http';
import { ROUTE_VARY } from './run.js';
import { states } from './states.js';
import type { Visit } from './visit.js';

// The ways in which an app may differ for having the cache. On a miss or a bypass there are no others:
//
// 1. Cache-Status.                                                               (here)
// 2. Vary gains the route's `vary` and Accept-Encoding.                          (here)
// 3. A 200 without a validator gains an ETag.                                    (here)
// 4. The handler sees the cache's conditions or none, and the cache answers 304. (Run.send, isFromCache)
// 5. A list of headers given to writeHead reaches outer code as an object.       (headersIn)
// 6. Koa: outer code sees a Buffer with a length, or a Node stream.              (describe, watchContext)
// 7. The handler runs ahead of its client while another request waits.           (seesTheSame)
// 8. The response has more listeners.                                            (only a connection's are counted)

export type Headers = Record<string, string>;

const ADDED_TO_VARY = ['accept-encoding', ROUTE_VARY.toLowerCase()];

/** Headers as text, without what differs between any two runs. */
function steady(headers: OutgoingHttpHeaders): Headers {
  const { date: _date, 'set-cookie': cookies, ...others } = headers;
  const texts = Object.entries(others).map(([name, value]) => [name, String(value)]);
  const names = [cookies ?? []].flat().map((cookie) => String(cookie).split('=')[0]);
  return Object.fromEntries(names.length ? [...texts, ['set-cookie', names.join()]] : texts);
}

const namesIn = (vary = '') =>
  vary
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter(Boolean);

/** Both sets of headers, without the differences that a miss may have. */
export function onMiss(
  plainHeaders: OutgoingHttpHeaders,
  cachedHeaders: OutgoingHttpHeaders,
): [Headers, Headers] {
  const [plain, cached] = [steady(plainHeaders), steady(cachedHeaders)];
  delete cached['cache-status'];
  const before = namesIn(plain.vary);
  const after = namesIn(cached.vary).filter((name) => before.includes(name) || !ADDED_TO_VARY.includes(name));
  [plain.vary, cached.vary] = [before.sort().join(), after.sort().join()];
  if (!plain.etag && !plain['last-modified']) delete cached.etag;
  return [plain, cached];
}

/** A copy is framed and encoded for its own request, says how old it is, and replays no cookie. */
const OWN_TO_A_COPY = [
  ...['content-length', 'transfer-encoding', 'trailer', 'connection', 'keep-alive'],
  ...['content-encoding', 'accept-ranges', 'age', 'set-cookie'],
];

/** Both sets of headers, without the differences that an answer from the cache may have. */
export function onCopy(
  plainHeaders: OutgoingHttpHeaders,
  cachedHeaders: OutgoingHttpHeaders,
): [Headers, Headers] {
  const [plain, cached] = onMiss(plainHeaders, cachedHeaders);

  for (const headers of [plain, cached]) {
    for (const name of OWN_TO_A_COPY) delete headers[name];
    // A copy in another encoding has a tag of its own.
    if (plainHeaders['content-encoding'] || cachedHeaders['content-encoding']) delete headers.etag;
  }
  return [plain, cached];
}

export const hasTimeout = (parts: string[]) => parts.some((name) => name.endsWith('timeout'));

/** Where the cache may answer in the handler's place, it runs inner hooks early, or on Koa waits for a first byte. */
export function isReordered({ spec, headers }: Visit): boolean {
  // A listener's rejection comes a microtask later. serverless-http then waits for `finish` before it emits `close`.
  if (spec.stack === 'node' && spec.client === 'serverless-http' && spec.failure === 'throws') return true;
  if (!spec.stack.startsWith('Koa')) {
    return 'if-none-match' in headers && spec.inner.some((name) => /probe|(header|cookie) in/.test(name));
  }
  const showsDelay =
    spec.failure === 'breaks before the body' ||
    spec.outer.includes('write later') ||
    (spec.inner.includes('pipe slowly') && spec.size === 'large');
  return /stale (on|if)/.test(spec.state) && showsDelay;
}

/** What may be left open on a stand-in, which is a response of HTTP/1 whose client reads at once. */
export function isExcused({ spec, failure, call }: Visit, looseEnd: string): boolean {
  const hasStandIn =
    call.end === 'left' ||
    call.status === 0 ||
    /; hit|stale|^$/.test(call.cacheStatus) ||
    call.status === 304;
  if (states[spec.state]?.isCold || !hasStandIn) return false;
  // light-my-request closes by calling its own `destroy`, which cannot be told from the handler's call.
  if (spec.client === 'light-my-request' && /close for the server|finish for the handler/.test(looseEnd))
    return (
      looseEnd.startsWith('close') ||
      spec.outer.some((name) => /^end .*later|remote session/.test(name)) ||
      /throws|breaks/.test(failure) ||
      hasTimeout(spec.inner)
    );
  // A stale copy that is piped cannot finish once its client has left, where a short error page could.
  // And Node 24 emits `finish` after `close` for a bare `end`, which under `ignoreClientAbort` goes to the stand-in.
  if (looseEnd === 'finish for the server')
    return (
      call.end === 'left' &&
      (spec.outer.includes('pipe slowly') ||
        (spec.state === 'ignoreClientAbort' && spec.traits.includes('Content-Length')))
    );
  // Behind compression the two disagree without the cache too, but are not compared once the client has left.
  if (looseEnd.startsWith('write and writableNeedDrain'))
    return call.end === 'left' && spec.inner.includes('compression');
  // Once a timeout has ended it, it is closed, and Node answers no further call on a closed response.
  const isTimedOut = hasTimeout([...spec.outer, ...spec.inner]) && spec.moment === 'before the head';
  if (/callback of end|handler returning/.test(looseEnd)) return isTimedOut;
  // Nor does `pipeline` take such a response from Node 22 on, or close the source that it was given.
  // Nor does Koa cancel a web stream that comes after a timeout.
  const isKoasWebStream = spec.stack.startsWith('Koa') && spec.handler === 'web stream';
  if (looseEnd === 'the source closing')
    return isTimedOut && (isKoasWebStream || /pipeline|file/.test(spec.handler));
  // A handler that fails there has no error page to end it, so it sees `close` without `finish`.
  return looseEnd === 'finish for the handler' && (/throws|breaks/.test(failure) || hasTimeout(spec.inner));
}
