import { STATUS_CODES } from 'node:http';
import type { Directives } from './cache-control.js';
import { setsCookie } from './credentials.js';
import { type HeaderMap, joined, namesIn } from './headers.js';
import type { NamePatterns } from './names.js';
import { isRedirect } from './redirects.js';

export type Prohibition =
  'no-store' | 'private' | 'set-cookie' | 'token-header' | 'vary-star' | 'csp-nonce' | 'event-stream';

/** Who the stored response would be for. */
export interface Recipients {
  /** One person, so `private` is no obstacle. */
  readonly scoped: boolean;
  /** Cookies that the response may set, and is then stored without. */
  readonly ignoredCookies: NamePatterns;
}

/** Failures that a stale copy may stand in for (RFC 5861 4). */
export const FAILURE_STATUSES: ReadonlySet<number> = new Set([500, 502, 503, 504]);

/** Answers about one client, its credentials or its pace. No header makes them fit for others. */
export const PERSONAL_STATUSES: ReadonlySet<number> = new Set([401, 403, 407, 428, 429, 431, 511]);

const WITHDRAWING_STATUSES: ReadonlySet<number> = new Set([401, 403, 404, 410, 451]);

/** Whether an answer that is not stored takes back what was stored before. */
export function withdraws(status: number, refusal: string | undefined): boolean {
  if (status >= 500 || refusal === 'redirect-loop') return false;
  return (
    WITHDRAWING_STATUSES.has(status) || isRedirect(status) || refusal === 'private' || refusal === 'no-store'
  );
}

/** Refusals that a response brings on itself, whoever has asked for it. */
const UNSTORABLE: ReadonlySet<string> = new Set([
  ...['set-cookie', 'token-header', 'vary-star', 'csp-nonce', 'event-stream', 'no-cache', 'no-lifetime'],
  ...['max-entry-bytes', 'capture-limit', 'tag-limit'],
]);

/** Whether it is a good response that cannot be stored. The old one is then out of date, and nothing will replace it. */
export function outdates(status: number, refusal: string): boolean {
  return status < 300 && !PARTIAL_STATUSES.has(status) && UNSTORABLE.has(refusal);
}

/** Answers to one request's conditions or range, which say nothing to the next request. */
export const PARTIAL_STATUSES: ReadonlySet<number> = new Set([206, 304, 412, 416]);

/** What `must-understand` asks (RFC 9111 5.2.2.3). */
export function isUnderstood(status: number): boolean {
  return status in STATUS_CODES;
}

const POLICY_HEADERS: readonly string[] = ['content-security-policy', 'content-security-policy-report-only'];

/** Why a response with these headers may go to nobody but the client that asked, whatever the options say. */
export function prohibitionIn(
  headers: HeaderMap,
  directives: Directives,
  recipients: Recipients,
): Prohibition | undefined {
  if (directives.has('no-store')) return 'no-store';
  if (directives.has('private') && !recipients.scoped) return 'private';
  if (setsCookie(headers, recipients.ignoredCookies)) return 'set-cookie';
  if (namesIn(headers.vary).includes('*')) return 'vary-star';
  if (POLICY_HEADERS.some((name) => headers[name] !== undefined && /'nonce-/i.test(`${headers[name]}`)))
    return 'csp-nonce';
  if (/^\s*text\/event-stream/i.test(joined(headers['content-type']) ?? '')) return 'event-stream';
  return undefined;
}

const FEED_TYPES =
  /^\s*(multipart\/(x-mixed-replace|mixed)|(application|text)\/([^;]*(nd-?json|json-?l|json-seq|ldjson|stream\+|event-?stream)|grpc|connect\+))/i;

/** Whether the body may well never end: records one by one, or live sound or video. */
export function isFeed(headers: HeaderMap): boolean {
  const type = joined(headers['content-type']) ?? '';
  return (
    FEED_TYPES.test(type) || (headers['content-length'] === undefined && /^\s*(audio|video)\//i.test(type))
  );
}
