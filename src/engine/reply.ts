import { type Forwarded, forwardStatus } from '../http/cache-status.js';
import { preferredCoding } from '../http/coding.js';
import { BODY_HEADERS, isConditional, notModified } from '../http/conditionals.js';
import { filterHeaders, mapOf, withHeader } from '../http/content.js';
import type { HeaderList } from '../http/headers.js';
import { rangeFor } from '../http/range.js';
import { type Copy, pendingCopy, readyCopy } from '../memory/copies.js';
import type { Entry } from '../memory/entry.js';
import type { StaleUse } from '../telemetry/detail.js';
import type { Services } from './services.js';
import type { Reply } from './steps.js';
import type { Visit } from './visit.js';

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** For a client that left while it waited. Only a log will see it; 499 is what nginx writes there. */
export const NOBODY_LISTENS: Reply = {
  kind: 'reply',
  status: 499,
  statusMessage: 'Client Closed Request',
  headers: [],
  edits: undefined,
  body: NO_BYTES,
  age: '0',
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
  const { headers, body } = copy ?? (entry.copies && readyCopy(entry, preferredCoding(request))) ?? entry;
  const reply: Reply = {
    kind: 'reply',
    status: entry.status,
    statusMessage: entry.statusMessage,
    headers,
    edits: entry.edits,
    body,
    age: `${Math.max(Math.floor((now - entry.bornAt) / 1000), 0)}`,
    cacheStatus,
  };
  if (!isConditional(request) && request.range === undefined) return reply;
  return visit.method === 'POST' ? reply : narrowed(reply, entry, visit);
}

/** As `replyFrom`, but waits for the compressed copy if this is the first request that wants it. */
export function codedReplyFrom(
  services: Services,
  entry: Entry,
  visit: Visit,
  now: number,
  cacheStatus: string,
): Reply | Promise<Reply> {
  const reply = replyFrom(entry, visit, now, cacheStatus);
  const isWhole = entry.compressible && reply.body === entry.body && reply.status === entry.status;
  const coding = isWhole ? preferredCoding(visit.headers) : undefined;
  const pending = coding && pendingCopy(services, entry, coding);
  return pending
    ? pending.then((copy) => (copy ? replyFrom(entry, visit, now, cacheStatus, copy) : reply))
    : reply;
}

/** The stale copy, if one may stand in now. It is looked up anew, so that no purge is missed. */
export function backupReply(
  services: Services,
  visit: Visit,
  use: StaleUse,
  status?: number,
): Reply | undefined {
  const now = services.settings.clock.now();
  const entry = services.entries.find(visit.key, visit.headers, now);
  if (!entry?.backsUp(visit, now)) return undefined;
  services.entries.touch(entry);
  services.telemetry.servedStale(visit, use, entry);
  const failure = status === undefined ? '' : `; fwd-status=${status}`;
  return replyFrom(entry, visit, now, `${forwardStatus('stale')}${failure}; detail=${use}`);
}

export function collapsedStatus(why: Forwarded): string {
  return `${forwardStatus(why)}; collapsed`;
}

function narrowed(whole: Reply, entry: Entry, { headers: request, method }: Visit): Reply {
  const stored = { status: entry.status, headers: mapOf(entry.headers) };
  const withoutBody = (status: number, headers: HeaderList): Reply => ({
    ...whole,
    status,
    statusMessage: undefined,
    headers,
    body: NO_BYTES,
  });

  const held = notModified(request, stored);
  if (held) {
    const headers = filterHeaders(entry.headers, (name) => !BODY_HEADERS.has(name));
    return withoutBody(304, held.etag === undefined ? headers : withHeader(headers, 'ETag', held.etag));
  }
  const size = entry.body.length;
  const range = method === 'GET' ? rangeFor(request, stored, size) : undefined;
  if (!range) return whole;
  if (range === 'unsatisfiable')
    return withoutBody(416, ['Content-Range', `bytes */${size}`, 'Content-Length', '0']);

  const body = entry.body.subarray(range.start, range.end + 1);
  const headers = withHeader(entry.headers, 'Content-Range', `bytes ${range.start}-${range.end}/${size}`);
  return { ...withoutBody(206, withHeader(headers, 'Content-Length', `${body.length}`)), body };
}
