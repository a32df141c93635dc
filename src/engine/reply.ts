import { type Forwarded, forwardStatus } from '../http/cache-status.js';
import type { Coding } from '../http/coding.js';
import { acceptsCoding, codingOf, isWorthCompressing, preferredCoding } from '../http/coding.js';
import { BODY_HEADERS, codedEtag, isConditional, notModified } from '../http/conditionals.js';
import type { Content } from '../http/content.js';
import { filterHeaders, mapOf, withHeader } from '../http/content.js';
import { parseDate } from '../http/date.js';
import type { HeaderList, HeaderMap } from '../http/headers.js';
import { joined } from '../http/headers.js';
import { rangeFor } from '../http/range.js';
import { readyCopy } from '../memory/copies.js';
import type { Copy, Entry } from '../memory/entry.js';
import type { Visit } from './visit.js';

/** Answer with this, and do not run the handler. */
export interface Reply extends Content {
  readonly kind: 'reply';
  readonly body: Buffer;
  readonly age: string | undefined;
  /** Undefined where the miss that gave the reply has the last word. */
  readonly cacheStatus: string | undefined;
  readonly thrown?: unknown;
  /** What it was made from: an entry, and that entry or its compressed copy. */
  readonly entry?: Entry;
  readonly source?: Copy;
  /** Given the headers as they are about to leave, returns any that must change. */
  readonly amend?: (final: HeaderMap) => HeaderList;
}

/** Keeps the text of a reply's head with its source, and charges the entry for it. */
export interface HeadKeeper {
  keepHeadText(entry: Entry, source: Copy, text: string): void;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);

/**
 * For a client that left while it waited. Only an access log will see this reply; 499 is what nginx logs for the
 * case.
 */
export const NOBODY_LISTENS: Reply = {
  kind: 'reply',
  status: 499,
  statusMessage: 'Client Closed Request',
  headers: [],
  edits: undefined,
  body: NO_BYTES,
  age: undefined,
  cacheStatus: `${forwardStatus('bypass')}; detail=client-gone`,
};

/** The entry as this request should get it: a 304, a range, or whole in the best coding that is at hand. */
export function replyFrom(
  entry: Entry,
  visit: Visit,
  now: number,
  cacheStatus: string | undefined,
  copy?: Copy,
): Reply {
  const request = visit.headers;
  const source = copy ?? (entry.copies && readyCopy(entry, codingFor(entry, visit))) ?? entry;
  const { headers, body } = source;
  const reply: Reply = {
    kind: 'reply',
    status: entry.status,
    statusMessage: entry.statusMessage,
    // Node works out the length of whatever the body becomes.
    headers:
      visit.mayBeEdited && visit.method !== 'HEAD'
        ? filterHeaders(headers, (name) => name !== 'content-length')
        : headers,
    edits: entry.edits,
    body,
    age: `${Math.max(Math.floor((now - entry.bornAt) / 1000), 0)}`,
    cacheStatus,
    entry,
    source,
  };
  if (!isConditional(request) && request.range === undefined) return reply;
  return visit.method === 'POST' ? reply : narrowed(reply, entry, visit);
}

/** The 304 for a response that the handler has just made. */
export function notModifiedReply({ headers, edits }: Content, addedEtag: string | undefined): Reply {
  const kept = filterHeaders(headers, (name) => !BODY_HEADERS.has(name));
  if (addedEtag !== undefined) kept.push('ETag', addedEtag);
  return {
    ...NOBODY_LISTENS,
    status: 304,
    statusMessage: undefined,
    headers: kept,
    edits,
    cacheStatus: undefined,
  };
}

/** The coding that this request should get the entry in, if there is such a copy. */
export function codingFor(entry: Entry, visit: Visit): Coding | undefined {
  return entry.compressible && !visit.mayBeEdited ? preferredCoding(visit.headers) : undefined;
}

export function collapsedStatus(why: Forwarded): string {
  return `${forwardStatus(why)}; collapsed`;
}

/** Whether a full response would give this client exactly the stored bytes. A range can be cut only from those bytes. */
function getsStoredBytes(
  { headers, mayBeEdited, hasCompressor }: Visit,
  entry: Entry,
  stored: HeaderMap,
): boolean {
  if (mayBeEdited) return false;
  if (codingOf(stored) !== undefined) return true;
  // On Koa, nothing shows outer compression, so the type and the size have to say whether there may be any.
  const mayBeCoded = entry.compressible || hasCompressor || isWorthCompressing(stored, entry.body.length);
  if (mayBeCoded && acceptsCoding(headers)) return false;
  // compression's `enforceEncoding` is for a client that does not say.
  if (hasCompressor && entry.compressible && headers['accept-encoding'] === undefined) return false;
  // Every coding has the same date, so a date does not say which of them the download began in.
  return !entry.compressible || parseDate(headers['if-range']) === undefined;
}

function narrowed(whole: Reply, entry: Entry, visit: Visit): Reply {
  const { headers: request, method } = visit;
  const stored = { status: entry.status, headers: mapOf(entry.headers) };
  const withoutBody = (status: number, headers: HeaderList): Reply => ({
    ...whole,
    status,
    statusMessage: undefined,
    headers,
    body: NO_BYTES,
  });

  // An ETag that the cache has made up says nothing of what outer middleware makes of the body.
  if ((entry.canRevalidate || !visit.mayBeEdited) && notModified(request, stored)) {
    const headers = filterHeaders(entry.headers, (name) => !BODY_HEADERS.has(name));
    // The tag that a 200 to this request would have, whichever coding the client holds (RFC 9110 15.4.5).
    const [etag, coding] = [joined(stored.headers.etag), codingFor(entry, visit)];
    const isCoded = etag !== undefined && coding !== undefined && entry.copies?.[coding] !== null;
    return withoutBody(304, isCoded ? withHeader(headers, 'ETag', codedEtag(etag, coding)) : headers);
  }
  const size = entry.body.length;
  const range =
    method === 'GET' && getsStoredBytes(visit, entry, stored.headers)
      ? rangeFor(request, stored, size)
      : undefined;
  if (!range) return whole;
  if (range === 'unsatisfiable')
    return withoutBody(416, ['Content-Range', `bytes */${size}`, 'Content-Length', '0']);

  const body = entry.body.subarray(range.start, range.end + 1);
  const headers = withHeader(entry.headers, 'Content-Range', `bytes ${range.start}-${range.end}/${size}`);
  return { ...withoutBody(206, withHeader(headers, 'Content-Length', `${body.length}`)), body };
}
