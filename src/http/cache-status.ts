import { type HeaderValue, joined } from './headers.js';

/** Why a request went on to the handler (RFC 9211 2.2). */
export type Forwarded = 'bypass' | 'uri-miss' | 'vary-miss' | 'stale' | 'request';

const NAME = 'stillwarm';

/** `remaining` is in milliseconds, and negative for a stale copy. */
export function hitStatus(remaining: number): string {
  return remaining === Infinity ? `${NAME}; hit` : `${NAME}; hit; ttl=${Math.floor(remaining / 1000)}`;
}

export function forwardStatus(why: Forwarded): string {
  return `${NAME}; fwd=${why}`;
}

const stored: Partial<Record<Forwarded, string>> = {};

/** A miss asks for it several times, and Node would scan a new string each time. */
export function storedStatus(why: Forwarded): string {
  stored[why] ??= `${forwardStatus(why)}; stored`;
  return stored[why];
}

/** Each cache adds its member after those of the caches nearer the origin. */
export function appendStatus(upstream: HeaderValue | undefined, own: string): string {
  return upstream === undefined ? own : `${joined(upstream)}, ${own}`;
}
