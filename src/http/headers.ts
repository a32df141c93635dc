export type HeaderValue = string | string[];

/** Headers under their lower-case names. */
export type HeaderMap = Readonly<Record<string, HeaderValue | undefined>>;

/** Names and values in turn, as `writeHead` takes them. */
export type HeaderList = HeaderValue[];

/** What the rules know of a response. */
export interface ResponseHead {
  readonly status: number;
  readonly headers: HeaderMap;
}

const TOKEN = /^[!#$%&'*+.^_`|~\w-]+$/;

/** RFC 9110 7.6.1 and RFC 9111 3.1, the cookies that were meant for one client, and the timing of one handler call. */
const NEVER_STORED: ReadonlySet<string> = new Set([
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authentication-info',
  'proxy-authorization',
  'proxy-connection',
  'server-timing',
  'set-cookie',
  'set-cookie2',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

export function isToken(value: unknown): value is string {
  return typeof value === 'string' && TOKEN.test(value);
}

/** All the lines of a header as one. A name such as `constructor` finds nothing. */
export function joined(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  return Array.isArray(value) ? value.join(', ') : undefined;
}

export function linesOf(value: HeaderValue | undefined): string[] {
  return typeof value === 'string' ? [value] : (value ?? []);
}

/** The members of a comma-separated header that holds no quoted strings. */
export function membersOf(value: HeaderValue | undefined): string[] {
  if (value === undefined) return [];
  if (typeof value === 'string' && !value.includes(',')) return value.trim() === '' ? [] : [value.trim()];
  return (joined(value) ?? '')
    .split(',')
    .map((member) => member.trim())
    .filter(Boolean);
}

export function namesIn(value: HeaderValue | undefined): string[] {
  return membersOf(value).map((name) => name.toLowerCase());
}

/** Says of a lower-case header name whether a stored copy of this response may carry it. */
export function storedHeaderFilter(headers: HeaderMap): (name: string) => boolean {
  const listed = namesIn(headers.connection);
  return (name) => !NEVER_STORED.has(name) && !listed.includes(name);
}

export function contentLength(headers: HeaderMap): number | undefined {
  const value = headers['content-length'];
  return typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : undefined;
}
