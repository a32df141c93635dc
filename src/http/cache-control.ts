import { type HeaderMap, joined } from './headers.js';

/** Directives by lower-case name. One without an argument has the empty string. */
export type Directives = ReadonlyMap<string, string>;

const NONE: Directives = new Map();

/** RFC 9111 1.2.2: what a greater number of seconds is taken to be. */
const MOST_SECONDS = 2 ** 31;

/** Among the directives when they come from `CDN-Cache-Control`, which also sets `Expires` aside. */
export const TARGETED = 'CDN';

/** Among those directives when `Cache-Control` says `no-store`, which then still holds for requests with credentials. */
export const NOT_FOR_CREDENTIALS = 'NO-STORE';

/** A member of a dictionary (RFC 8941 3.2), without inner lists, which no directive takes. */
const MEMBER = /^([a-z*][a-z\d_.*-]*)(?:=("(?:[^"\\]|\\.)*"|[^\s";=]+))?(?:;.*)?$/;

/** `CDN-Cache-Control` if it is valid, else `Cache-Control` (RFC 9213 2.2). */
export function directivesOf(headers: HeaderMap): Directives {
  const header = joined(headers['cache-control']);
  const general = header === undefined ? NONE : parseCacheControl(header);
  const targetedHeader = joined(headers['cdn-cache-control']);
  const targeted = targetedHeader === undefined ? undefined : parseTargeted(targetedHeader);
  // Against the RFC, `private` still counts: a blanket header for the CDN must not expose a personal page.
  if (general.has('private')) targeted?.set('private', '');
  if (general.has('no-store')) targeted?.set(NOT_FOR_CREDENTIALS, '');
  return targeted ?? general;
}

/** Undefined if the header is empty or malformed, in which case it is ignored whole. */
export function parseTargeted(header: string): Map<string, string> | undefined {
  const directives = new Map([[TARGETED, '']]);
  for (const member of splitOutsideQuotes(header)) {
    const [, name, argument = ''] = MEMBER.exec(member.trim()) ?? [];
    if (name === undefined) return undefined;
    if (argument === '?0') directives.delete(name);
    else directives.set(name, argument);
  }
  return directives;
}

/** RFC 9111 5.2. Of a repeated directive the first counts, unless a later one is bare and so says more. */
export function parseCacheControl(header: string): Directives {
  const directives = new Map<string, string>();
  for (const member of splitOutsideQuotes(header)) {
    const equals = member.indexOf('=');
    const name = (equals < 0 ? member : member.slice(0, equals)).trim().toLowerCase();
    if (equals < 0) directives.set(name, '');
    else if (!directives.has(name)) directives.set(name, unquote(member.slice(equals + 1).trimEnd()));
  }
  return directives;
}

/** In milliseconds. A malformed argument is 0, since doubt means stale (RFC 9111 4.2.1). */
export function durationOf(directives: Directives, name: string): number | undefined {
  const argument = directives.get(name);
  return argument === undefined ? undefined : (parseSeconds(argument) ?? 0);
}

/** In milliseconds. */
export function parseSeconds(text: string): number | undefined {
  return /^\d+$/.test(text) ? Math.min(Number(text), MOST_SECONDS) * 1000 : undefined;
}

export function splitOutsideQuotes(header: string): string[] {
  const members: string[] = [];
  let start = 0;
  let quoted = false;
  for (let i = 0; i < header.length; i++) {
    const char = header[i];
    if (char === '"') quoted = !quoted;
    else if (quoted && char === '\\') i++;
    else if (!quoted && char === ',') {
      members.push(header.slice(start, i));
      start = i + 1;
    }
  }
  // A quote that never closes must not hide a `private` behind it.
  return members.concat(quoted ? header.slice(start).split(',') : header.slice(start));
}

function unquote(text: string): string {
  return text.length > 1 && text.startsWith('"') && text.endsWith('"') ? text.slice(1, -1) : text;
}
