import { Readable, Stream } from 'node:stream';
import type { ParameterizedContext } from 'koa';
import type { Fill } from '../../engine/fill.js';
import { NO_BYTES } from '../../engine/reply.js';

/** Sets a body without the type that Koa would guess for it. */
export function setBytes({ res, response }: ParameterizedContext, status: number, bytes: Buffer): void {
  const typed = res.hasHeader('content-type');
  response.status = status;
  response.body = bytes;
  if (!typed) res.removeHeader('content-type');
}

/** Koa 2 knows only Node's streams, and sends the others as JSON. */
export function isStreamed(ctx: ParameterizedContext): boolean {
  const body: unknown = ctx.body;
  if (typeof body !== 'object' || body === null || Buffer.isBuffer(body)) return false;
  return body instanceof Stream || (isKoa3(ctx) && (isNodeLike(body) || isWebBody(body)));
}

/** The body of a response that `isStreamed`. A web stream is replaced by the Node stream that Koa would make of it. */
export function streamOf(ctx: ParameterizedContext): Readable {
  const body = ctx.body as object;
  if (body instanceof Stream || !isWebBody(body)) return body as Readable;
  const stream = Readable.from(
    body instanceof Blob ? body.stream() : body instanceof Response ? (body.body ?? '') : body,
  );
  // Koa drops the length, and guesses a type, when a stream replaces another body.
  const { response, res } = ctx;
  const typed = res.hasHeader('content-type');
  response.remove = () => {};
  ctx.body = stream;
  Reflect.deleteProperty(response, 'remove');
  if (!typed) res.removeHeader('content-type');
  return stream;
}

/** Resolves once a stream has something to read, has ended or has failed, or `gone` has resolved. It reads nothing. */
export function firstByte(source: Readable, gone: Promise<void>): Promise<void> | undefined {
  if (!source.readable || source.readableLength > 0 || source.readableFlowing) return undefined;
  const events = ['readable', 'error', 'close'];
  return new Promise((resolve) => {
    const settle = (): void => {
      for (const event of events) source.removeListener(event, settle);
      resolve();
    };
    for (const event of events) source.on(event, settle);
    void gone.then(settle);
  });
}

/** What Koa would send for a body that is not streamed. Undefined, and the fill is dropped, if it cannot be sent. */
export function bytesOf(
  ctx: ParameterizedContext,
  fill: Fill,
  onFailure?: (error: unknown) => void,
): Buffer | undefined {
  try {
    return fill.collecting(() => serialized(ctx));
  } catch (error) {
    fill.abort();
    onFailure?.(error);
    return undefined;
  }
}

function serialized(ctx: ParameterizedContext): Buffer {
  const body: unknown = ctx.body;
  if (Buffer.isBuffer(body)) return body;
  if (body === null || EMPTY_STATUSES.includes(ctx.status)) return NO_BYTES;
  if (body !== undefined) return Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  return Buffer.from((ctx.req.httpVersionMajor < 2 && ctx.message) || `${ctx.status}`);
}

/** With no body at all, Koa sends the status's name as text. */
export function sendsStatusText(ctx: ParameterizedContext): boolean {
  return ctx.body === undefined && !EMPTY_STATUSES.includes(ctx.status);
}

/** Koa does not tell its version, but `back` came with 3. */
export function isKoa3(ctx: ParameterizedContext): boolean {
  return 'back' in ctx.response;
}

const EMPTY_STATUSES: readonly number[] = [204, 205, 304];

function isNodeLike(body: object): boolean {
  const { pipe, read } = body as Partial<Readable>;
  return typeof pipe === 'function' && typeof read === 'function';
}

function isWebBody(body: object): body is Blob | Response | ReadableStream {
  if (Object.getPrototypeOf(body) === Object.prototype || Array.isArray(body)) return false;
  return body instanceof Blob || body instanceof ReadableStream || body instanceof Response;
}
