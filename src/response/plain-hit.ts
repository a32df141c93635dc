// The quickest way to send a hit. Node checks and joins every header of every response, and for a hit those are the same
// each time. So Node writes an entry's head once, and later hits reuse its text.
import { type IncomingMessage, ServerResponse } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { HeadKeeper, Reply } from '../engine/reply.js';
import type { HeadState } from './internals.js';

type Response = ServerResponse & HeadState;

/** What Node puts after the last header if it keeps the connection, and has no `Date` or framing to add. */
const KEPT_ALIVE = /^Connection: keep-alive\r\n(Keep-Alive: [^\r]*\r\n)?\r\n$/;

/** The text takes memory, which an entry that is seldom asked for would not repay. */
const HITS_TO_EARN_TEXT = 8;

const { writeHead: NODES_WRITE_HEAD } = ServerResponse.prototype;

/** The end of the head that Node wrote last, and the server's settings that it depends on. */
let ending = { text: '', timeout: Number.NaN, maxRequests: Number.NaN as unknown };
let isReuseSafe: boolean | undefined;

/**
 * Sends a reply with its headers in one go, after which `getHeader` shows none of them. False, with nothing done, if
 * anything has touched the response or the reply needs more than that.
 */
export function sendAtOnce(res: ServerResponse, reply: Reply, keeper: HeadKeeper): boolean {
  const { edits, body, age, cacheStatus, amend } = reply;
  const { writeHead, end } = ServerResponse.prototype;
  if (edits || amend || !age || !cacheStatus || res.writeHead !== writeHead || res.end !== end) return false;
  if (res.getHeaderNames().length > 0) return false;
  writeReplyHead(res as Response, reply, age, cacheStatus, keeper);
  if (res.req.method === 'HEAD' || body.length === 0) res.end();
  else res.end(body);
  return true;
}

function writeReplyHead(
  res: Response,
  reply: Reply,
  age: string,
  cacheStatus: string,
  keeper: HeadKeeper,
): void {
  const { status, statusMessage, headers, entry, source } = reply;
  const isPlain =
    status === 200 && statusMessage === undefined && source?.headers === headers && isPlainResponse(res);
  const ownLines = `Age: ${age}\r\nCache-Status: ${cacheStatus}\r\n`;
  if (
    isPlain &&
    source.headText &&
    res._keepAliveTimeout === ending.timeout &&
    res._maxRequestsPerSocket === ending.maxRequests
  ) {
    setHead(res, source.headText + ownLines + ending.text, source.body.length);
    return;
  }
  res.writeHead(status, statusMessage, [...headers, 'Age', age, 'Cache-Status', cacheStatus]);
  const text =
    isPlain && entry && entry.hits >= HITS_TO_EARN_TEXT && source.headText !== '' && learn(res, ownLines);
  // A server's `uniqueHeaders` decides how a list is written, and two servers may share the entry.
  if (text && source.headText === undefined)
    keeper.keepHeadText(entry, source, headers.some(Array.isArray) ? '' : text);
}

/** HTTP/1.1 on a connection that stays open, with nothing asked of Node but to send. */
function isPlainResponse(res: Response): boolean {
  return (
    res.shouldKeepAlive &&
    res.req.httpVersion === '1.1' &&
    !res.maxRequestsOnConnectionReached &&
    !res._expect_continue &&
    !res._removedConnection &&
    !res._header &&
    res.statusMessage === undefined &&
    // Monitoring that wraps Node's method must go on being called.
    res.writeHead === NODES_WRITE_HEAD
  );
}

function setHead(res: Response, text: string, length: number): void {
  res.statusCode = 200;
  res.statusMessage = 'OK';
  res._contentLength = length;
  res._header = text;
}

/** Notes how Node has ended this head, and returns the part before the lines that change. */
function learn(res: Response, ownLines: string): string | undefined {
  isReuseSafe ??= leavesSameState();
  const head = isReuseSafe ? `${res._header}` : '';
  const at = head.lastIndexOf(`\r\n${ownLines}`) + 2;
  const text = head.slice(at + ownLines.length);
  if (at < 2 || !KEPT_ALIVE.test(text)) return undefined;
  ending = { text, timeout: res._keepAliveTimeout, maxRequests: res._maxRequestsPerSocket };
  return head.slice(0, at);
}

/** Whether on this Node `setHead` leaves a response in just the state that `writeHead` does. */
function leavesSameState(): boolean {
  const prototype = ServerResponse.prototype as ServerResponse & { writeHeader?: unknown };
  // Its old name still leads to Node's own method if that was wrapped before this file was loaded.
  if (
    (prototype.writeHeader ?? prototype.writeHead) !== prototype.writeHead ||
    '__wrapped' in prototype.writeHead
  )
    return false;
  const request = { method: 'GET', httpVersionMajor: 1, httpVersionMinor: 1, headers: {} } as IncomingMessage;
  const [nodes, ours] = [new ServerResponse(request), new ServerResponse(request)] as [Response, Response];
  nodes.writeHead(200, ['Content-Length', '2', 'Date', new Date(0).toUTCString()]);
  setHead(ours, `${nodes._header}`, 2);
  return typeof nodes._header === 'string' && isDeepStrictEqual({ ...nodes }, { ...ours });
}
