// The quickest way to send a hit. Node checks and joins every header of every response, and for a hit those are the same
// each time. So Node writes an entry's head once, and later hits reuse its text.
import { ServerResponse } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { HeadKeeper, Reply } from '../engine/reply.js';
import { pairsOf } from '../http/content.js';
import type { HeaderList } from '../http/headers.js';
import type { HeadState } from './internals.js';
import { isNodesOwn, spareResponse } from './nodes-own.js';

type Response = ServerResponse & HeadState;

/** What Node puts after the last header if it keeps the connection, and has no `Date` or framing to add. */
const KEPT_ALIVE = /^Connection: keep-alive\r\n(Keep-Alive: [^\r]*\r\n)?\r\n$/;

/** The text takes memory, which an entry that is seldom asked for would not repay. */
const HITS_TO_EARN_TEXT = 8;

const NODES = {
  writeHead: ServerResponse.prototype.writeHead,
  storeHeader: (ServerResponse.prototype as Response)._storeHeader,
};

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
  if (!isPlain || !entry || entry.hits < HITS_TO_EARN_TEXT || source.headText === '') return;
  const text = learn(res, headers, ownLines);
  if (source.headText === undefined) keeper.keepHeadText(entry, source, text);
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
    res.writeHead === NODES.writeHead &&
    res._storeHeader === NODES.storeHeader
  );
}

function setHead(res: Response, text: string, length: number): void {
  res.statusCode = 200;
  res.statusMessage = 'OK';
  res._contentLength = length;
  res._header = text;
}

/**
 * Notes how Node has ended this head, and returns the part before the lines that change. That part must be the stored
 * headers and nothing else, since whatever is in it goes to every later client.
 */
function learn(res: Response, headers: HeaderList, ownLines: string): string {
  isReuseSafe ??= leavesSameState();
  if (!isReuseSafe || headers.some(Array.isArray)) return '';
  const lines = Array.from(pairsOf(headers), ([name, value]) => `${name}: ${value}\r\n`);
  const stored = `HTTP/1.1 200 OK\r\n${lines.join('')}`;
  const head = `${res._header}`;
  const text = head.slice(stored.length + ownLines.length);
  if (!head.startsWith(stored + ownLines) || !KEPT_ALIVE.test(text)) return '';
  ending = { text, timeout: res._keepAliveTimeout, maxRequests: res._maxRequestsPerSocket };
  return stored;
}

/** Whether on this Node `setHead` leaves a response in just the state that `writeHead` does. */
function leavesSameState(): boolean {
  if (!isNodesOwn(NODES.writeHead, 200) || !isNodesOwn(NODES.storeHeader, 'HTTP/1.1 200 OK\r\n', []))
    return false;
  const [nodes, ours] = [spareResponse(), spareResponse()] as [Response, Response];
  nodes.writeHead(200, ['Content-Length', '2', 'Date', new Date(0).toUTCString()]);
  setHead(ours, `${nodes._header}`, 2);
  return typeof nodes._header === 'string' && isDeepStrictEqual({ ...nodes }, { ...ours });
}
