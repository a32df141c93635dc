import compressible from 'compressible';
import Negotiator from 'negotiator';
import { type HeaderMap, joined, namesIn } from './headers.js';

/** The codings that copies are made in, best first. */
export const CODINGS = ['br', 'gzip'] as const;

export type Coding = (typeof CODINGS)[number];
export type Decodable = Coding | 'deflate';

/** Below this, compression saves less than it costs. */
const SMALLEST_COMPRESSED = 1024;

/** These vouch for the exact bytes. */
const INTEGRITY_HEADERS: readonly string[] = [
  'content-digest',
  'content-md5',
  'digest',
  'repr-digest',
  'signature',
];

const OFFERED: string[] = [...CODINGS, 'identity'];

/** Real clients send a handful of short values, so a hit finds its answer here and parses nothing. */
const choices = new Map<string, Coding | 'identity'>();
const MAX_CHOICES = 64;
const LONGEST_REMEMBERED = 128;

let lastType = { type: '', isCompressible: false };

/** Undefined if the body is not encoded. */
export function codingOf(response: HeaderMap): string | undefined {
  const coding = joined(response['content-encoding'])?.trim().toLowerCase();
  return coding === 'identity' || coding === '' ? undefined : coding;
}

export function isDecodable(coding: string): coding is Decodable {
  return coding === 'gzip' || coding === 'br' || coding === 'deflate';
}

export function mayTransform(response: HeaderMap): boolean {
  const control = `${response['cache-control'] ?? ''},${response['cdn-cache-control'] ?? ''}`;
  return !/no-transform/i.test(control) && INTEGRITY_HEADERS.every((name) => response[name] === undefined);
}

/** `length` is undefined for a stream. */
export function isWorthCompressing(response: HeaderMap, length: number | undefined): boolean {
  if (length !== undefined && length <= SMALLEST_COMPRESSED) return false;
  const type = joined(response['content-type']) ?? '';
  if (type !== lastType.type) lastType = { type, isCompressible: compressible(type) === true };
  return lastType.isCompressible;
}

/** Any at all, since outer middleware may know more of them than the cache does. */
export function acceptsCoding(request: HeaderMap): boolean {
  return namesIn(request['accept-encoding']).some((member) => !/^identity\b|;\s*q=0(\.0*)?$/.test(member));
}

export function preferredCoding(request: HeaderMap): Coding | undefined {
  const header = joined(request['accept-encoding']);
  if (header === undefined) return undefined;
  let choice = choices.get(header);
  if (choice === undefined) {
    choice = negotiate(header);
    if (choices.size >= MAX_CHOICES) choices.clear();
    if (header.length <= LONGEST_REMEMBERED) choices.set(header, choice);
  }
  return choice === 'identity' ? undefined : choice;
}

function negotiate(header: string): Coding | 'identity' {
  // Its types lack `preferred`, which breaks ties in our order rather than the client's.
  const negotiator: { encoding(offered: string[], options: object): string | undefined } = new Negotiator({
    headers: { 'accept-encoding': header },
  });
  return (negotiator.encoding(OFFERED, { preferred: OFFERED }) as Coding | undefined) ?? 'identity';
}
