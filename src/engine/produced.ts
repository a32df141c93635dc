import type { Content } from '../http/content.js';
import type { HeaderMap, ResponseHead } from '../http/headers.js';

/** A piece of a body, as a handler may write it. */
export type Chunk = string | Uint8Array;

/** A response that is passing the cache on its way out. `headers` includes what outer middleware had set. */
export interface Produced extends ResponseHead {
  /** What the response had when the request reached the cache. */
  readonly outer: HeaderMap;
  /** A function, so that the content is worked out only when needed. */
  content(): Content;
  /** For a body that comes whole with its head. Called only if the response is being kept. */
  readonly body?: (() => Chunk) | undefined;
  /** The body is piped from a file. */
  readonly isFile?: boolean | undefined;
  /** Its `Cache-Control` is an older response's, which a 304 did not repeat. */
  readonly hasOldDirectives?: boolean | undefined;
  /** A dry run shows the fill none of the body. */
  readonly isBodyWithheld?: boolean | undefined;
  /** Outer middleware has part of the response already, so no stale copy or 304 can take its place. */
  readonly isUnderway?: boolean | undefined;
  /** The error that takes the place of a body, in a framework that unwinds by throwing. */
  readonly thrown?: unknown;
}
