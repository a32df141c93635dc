import { FIXED_HEADERS } from '../http/conditionals.js';
import type { Content } from '../http/content.js';
import { filterHeaders, mapOf, withHeader } from '../http/content.js';
import type { HeaderMap, ResponseHead } from '../http/headers.js';
import { membersOf } from '../http/headers.js';
import { withVary } from '../http/vary.js';

/** A piece of a body, as a handler may write it. */
export type Chunk = string | Uint8Array;

/** A response that is passing the cache on its way out. `headers` includes what outer middleware had set. */
export interface Produced extends ResponseHead {
  /** What the response had when the request reached the cache. */
  readonly outer: HeaderMap;
  /** Worked out only if it is needed. */
  content(): Content;
  /** For a body that comes whole with its head. Called only if it is being kept. */
  readonly body?: (() => Chunk) | undefined;
  /** Outer code has part of it already, so nothing can take its place. */
  readonly isUnderway?: boolean | undefined;
  /** The error that takes the place of a body, in a framework that unwinds by throwing. */
  readonly thrown?: unknown;
}

/** The response that the handler would have made in place of its 304 (RFC 9111 3.2). */
export function freshened(stored: Content, notModified: Produced): Produced {
  const updates = filterHeaders(notModified.content().headers, (name) => !FIXED_HEADERS.has(name));
  const updated = mapOf(updates);
  let headers = [
    ...filterHeaders(stored.headers, (name) => !(name in updated) && name !== 'date'),
    ...updates,
  ];
  // A 304 often skips the code that set `Vary`. The body depends on those headers all the same.
  const vary = withVary(mapOf(stored.headers).vary, membersOf(notModified.headers.vary));
  if (vary !== '') headers = withHeader(headers, 'Vary', vary);

  const { status, statusMessage, edits } = stored;
  const others = Object.entries(notModified.headers).filter(([name]) => !FIXED_HEADERS.has(name));
  return {
    status,
    headers: { ...Object.fromEntries(others), ...mapOf(headers) },
    outer: notModified.outer,
    content: () => ({ status, statusMessage, headers, edits }),
  };
}
