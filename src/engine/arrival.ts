import type { ServerResponse } from 'node:http';
import type { HeaderMap } from '../http/headers.js';

/** The part of Node's request, HTTP/1 or HTTP/2, that the engine reads. */
export interface RawRequest {
  readonly method?: string | undefined;
  readonly headers: Record<string, string | string[] | undefined>;
  readonly rawHeaders?: string[];
  readonly headersDistinct?: Record<string, string[] | undefined>;
  readonly aborted?: boolean;
  readonly readableEnded?: boolean;
  readonly socket: object | null | undefined;
}

/** The facts about a request that only an adapter knows. The engine reads them once, to build a `Visit`. */
export interface Arrival {
  /** What the route's callbacks get. */
  readonly context: unknown;
  readonly request: RawRequest;
  readonly response: ServerResponse;
  /** As received, before any router stripped its prefix. */
  readonly url: string;
  /** What earlier middleware has rewritten it to. */
  readonly rewrittenUrl: string | undefined;
  /** Outer code may edit the body on its way out, and so needs it whole and uncompressed. */
  readonly mayBeEdited: boolean;
  /** Outer middleware is known to compress. */
  readonly hasCompressor: boolean;
  /** The pattern of the route that the context has reached so far. */
  readonly patternOf: (context: unknown) => string | undefined;
}

/** Without names, it gives every header. */
export type ReadHeaders = (names?: readonly string[]) => HeaderMap;

/** A request on its way to the handler. */
export interface Forward {
  /** Undefined where another has the last word: an inner layer, or a stale copy. */
  readonly cacheStatus: string | undefined;
  /** Request headers that the response's `Vary` must name. */
  readonly vary: readonly string[];
  /** The client's head is leaving, and nobody can add to it any more. */
  sent(status: number, read: ReadHeaders): void;
  yieldToInner(): void;
  markFailed?(): void;
}

export function hasBody(request: RawRequest): boolean {
  const { headers } = request;
  const length = headers['content-length'];
  if (length !== undefined) return Number(length) !== 0;
  // HTTP/2 announces a body only by leaving the stream open.
  if (headers[':method'] !== undefined) {
    return (request as { stream?: { endAfterHeaders?: boolean } }).stream?.endAfterHeaders === false;
  }
  return headers['transfer-encoding'] !== undefined;
}
