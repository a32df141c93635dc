import { splitOutsideQuotes } from './cache-control.js';
import { CODINGS, type Coding } from './coding.js';
import { parseDate } from './date.js';
import { digest } from './digest.js';
import { type HeaderMap, joined, type ResponseHead } from './headers.js';

/** A request's own conditions. `If-Match` and `If-Unmodified-Since` are the handler's alone to judge. */
export const CONDITIONS: readonly string[] = ['if-none-match', 'if-modified-since'];

/** Headers about a body, which a 304 leaves out (RFC 9110 15.4.5). */
export const BODY_HEADERS: ReadonlySet<string> = new Set([
  'content-encoding',
  'content-language',
  'content-length',
  'content-range',
  'content-type',
  'transfer-encoding',
]);

/** Headers that the stored bytes depend on, which a 304 does not update (RFC 9111 3.2). */
export const FIXED_HEADERS: ReadonlySet<string> = new Set([
  'content-encoding',
  'content-length',
  'content-md5',
  'content-range',
  'etag',
]);

export function isConditional(request: HeaderMap): boolean {
  return request['if-none-match'] !== undefined || request['if-modified-since'] !== undefined;
}

export function hasValidator(response: HeaderMap): boolean {
  return response.etag !== undefined || response['last-modified'] !== undefined;
}

/** Whether the client already has this response, in any of its codings. */
export function notModified(request: HeaderMap, { status, headers }: ResponseHead): boolean {
  // RFC 9110 13.2.1: conditions do not apply to a redirect or an error.
  if (status >= 300) return false;
  const etag = joined(headers.etag);
  const wanted = joined(request['if-none-match']);
  if (wanted === undefined) {
    // RFC 9110 13.1.3 takes any later date too. But that is another response's, such as the page before signing out.
    const since = parseDate(request['if-modified-since']);
    return since !== undefined && since === parseDate(headers['last-modified']);
  }
  if (wanted.trim() === '*') return true;
  if (etag === undefined) return false;
  const held = splitOutsideQuotes(wanted).map((tag) => opaque(tag.trim()));
  return [etag, ...CODINGS.map((coding) => codedEtag(etag, coding))].some((tag) =>
    held.includes(opaque(tag)),
  );
}

/** What asks the handler whether a stored response still holds (RFC 9111 4.3.1). */
export function revalidationOf(stored: HeaderMap): HeaderMap {
  return { 'if-none-match': joined(stored.etag), 'if-modified-since': joined(stored['last-modified']) };
}

/**
 * RFC 9111 4.3.4: a 304 with another strong tag is about another response, and updates nothing. A weak one proves
 * nothing, since Express makes one up from the 304's own empty body.
 */
export function confirms(notModifiedHeaders: HeaderMap, stored: HeaderMap): boolean {
  const [given, held] = [joined(notModifiedHeaders.etag), joined(stored.etag)];
  return given === undefined || held === undefined || given.startsWith('W/') || given === opaque(held);
}

export function etagFor(body: Buffer): string {
  return `"${digest(body)}"`;
}

/** Each coding is a representation of its own, and needs its own tag (RFC 9110 8.8.3.3). */
export function codedEtag(etag: string, coding: Coding): string {
  return etag.endsWith('"') ? `${etag.slice(0, -1)}-${coding}"` : `${etag}-${coding}`;
}

/** The tag that `codedEtag` may have made this one from. */
export function uncodedEtag(etag: string): string {
  return etag.replace(/-(?:br|gzip)("?)$/, '$1');
}

export function weakened(etag: string): string {
  return `W/${opaque(etag)}`;
}

export function opaque(etag: string): string {
  return etag.startsWith('W/') ? etag.slice(2) : etag;
}
