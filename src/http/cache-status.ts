import { type HeaderValue, joined } from './headers.js';

/** Why a request went on to the handler (RFC 9211 2.2). */
export type Forwarded = 'bypass' | 'uri-miss' | 'vary-miss' | 'stale' | 'request';

const NAME = 'stillwarm';

// Kept, since V8 has to flatten each new string before Node can check it.
let lastHit = { ttl: Number.NaN, status: '' };

/** `remaining` is in milliseconds, and negative for a stale copy. */
export function hitStatus(remaining: number): string {
  if (remaining === Infinity) return `${NAME}; hit`;
  const ttl = Math.floor(remaining / 1000);
  if (ttl !== lastHit.ttl) lastHit = { ttl, status: `${NAME}; hit; ttl=${ttl}` };
  return lastHit.status;
}

export function forwardStatus(why: Forwarded): string {
  return `${NAME}; fwd=${why}`;
}

/** Each cache adds its member after those of the caches nearer the origin. */
export function appendStatus(upstream: HeaderValue | undefined, own: string): string {
  return upstream === undefined ? own : `${joined(upstream)}, ${own}`;
}
