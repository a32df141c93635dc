import { once } from 'node:events';
import { finished, PassThrough, Readable, Stream } from 'node:stream';
import type { ReadableStream as WebStream } from 'node:stream/web';
import type { ParameterizedContext } from 'koa';
import type { Fill } from '../../engine/fill.js';
import { NO_BYTES } from '../../engine/reply.js';
import { BODILESS_STATUSES } from '../../http/content.js';

/** Turns `ctx.body` into what Koa would send for it, as bytes or a stream, and shows that to the fill. */
export function captureBody(ctx: ParameterizedContext, fill: Fill): void {
  const source = streamOf(ctx);
  if (source) {
    replaceBody(ctx, tee(ctx, source, fill));
    return;
  }
  const bytes = bytesOf(ctx);
  fill.write(bytes);
  fill.end();
  if (bytes !== ctx.body && !BODILESS_STATUSES.has(ctx.status)) setBytes(ctx, ctx.status, bytes);
}

/** Sets a body without the type that Koa would guess for it. */
export function setBytes({ res, response }: ParameterizedContext, status: number, bytes: Buffer): void {
  const typed = res.hasHeader('content-type');
  response.status = status;
  response.body = bytes;
  if (!typed) res.removeHeader('content-type');
}

/** Rejects if the body is a stream that fails before its first byte, while a stale copy can still stand in. */
export async function firstByte(ctx: ParameterizedContext): Promise<void> {
  const source = streamOf(ctx);
  if (!source || source.readableLength > 0 || source.readableEnded || /event-stream/.test(ctx.type)) return;
  if (source.errored) throw source.errored;
  if (source !== ctx.body) replaceBody(ctx, source);
  // Koa 2 would answer the error by itself, at once.
  const listeners = source.rawListeners('error') as (() => void)[];
  source.removeAllListeners('error');
  await Promise.race([once(source, 'readable'), once(source, 'close')]);
  for (const listener of listeners) source.on('error', listener);
}

/** Koa 2 does not know web streams, `Blob` or `Response`, and sends them as JSON. */
function streamOf(ctx: ParameterizedContext): Readable | undefined {
  const body: unknown = ctx.body;
  if (typeof body !== 'object' || body === null || Buffer.isBuffer(body)) return undefined;
  if (body instanceof Readable) return body;
  if (body instanceof Stream || isForeignStream(body)) return new Readable().wrap(body as Readable);
  if (!isKoa3(ctx)) return undefined;
  if (body instanceof Blob) return Readable.fromWeb(body.stream() as WebStream);
  if (body instanceof ReadableStream) return Readable.fromWeb(body as WebStream);
  if (body instanceof Response)
    return body.body ? Readable.fromWeb(body.body as WebStream) : Readable.from([]);
  return undefined;
}

function isForeignStream(body: object): boolean {
  const { pipe, read } = body as Partial<Readable>;
  return typeof pipe === 'function' && typeof read === 'function';
}

function bytesOf(ctx: ParameterizedContext): Buffer {
  const body: unknown = ctx.body;
  if (Buffer.isBuffer(body)) return body;
  if (BODILESS_STATUSES.has(ctx.status) || ctx.status === 205) return NO_BYTES;
  if (typeof body === 'string') return Buffer.from(body);
  if (body !== null && body !== undefined) return Buffer.from(JSON.stringify(body));
  if (hasNullBody(ctx)) return NO_BYTES;
  return Buffer.from((ctx.req.httpVersionMajor < 2 && ctx.message) || `${ctx.status}`);
}

/** With no body at all, Koa sends the status's name as text. */
export function sendsStatusText(ctx: ParameterizedContext): boolean {
  return (ctx.body ?? undefined) === undefined && !hasNullBody(ctx) && ![204, 205, 304].includes(ctx.status);
}

function hasNullBody(ctx: ParameterizedContext): boolean {
  return (ctx.response as { _explicitNullBody?: boolean })._explicitNullBody === true;
}

/** Koa drops the length, and guesses a type, when one stream replaces another. */
function replaceBody(ctx: ParameterizedContext, stream: Readable): void {
  const length = ctx.res.getHeader('content-length');
  const typed = ctx.res.hasHeader('content-type');
  ctx.body = stream;
  if (length !== undefined) ctx.res.setHeader('Content-Length', length);
  if (!typed) ctx.res.removeHeader('content-type');
}

/** Reads `source` at its own pace while the fill wants it, and at the client's after that. */
function tee(ctx: ParameterizedContext, source: Readable, fill: Fill): Readable {
  const { res } = ctx;
  const copy = new PassThrough();
  const onDrain = (): unknown => source.resume();
  copy.on('drain', onDrain).on('close', () => source.destroy());
  // Koa 3 listens only once it pipes; by then it finds the stream destroyed.
  copy.on('error', () => {});
  source.on('data', (chunk: unknown) => {
    if (typeof chunk !== 'string' && !(chunk instanceof Uint8Array)) {
      source.destroy(new TypeError(`A body stream gave a chunk of type ${typeof chunk}`));
      return;
    }
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    fill.write(bytes);
    if (!copy.write(bytes) && !fill.wantsBody) source.pause();
  });
  // Koa 2 listens for the source's error itself, and would report the copy's as a second one.
  const isReported = source.listenerCount('error') > 0 && !isKoa3(ctx);
  source.prependOnceListener('error', () => fill.abort());
  finished(source, { writable: false }, (error) => {
    if (!error) {
      fill.end();
      copy.end();
      return;
    }
    fill.abort();
    copy.destroy(isReported ? undefined : error);
    // Koa 2 would leave the client waiting for the rest.
    if (isReported && !res.writableEnded) res.destroy();
  });
  source.resume();
  return copy;
}

/** Koa does not tell its version, but `back` came with 3. */
export function isKoa3(ctx: ParameterizedContext): boolean {
  return 'back' in ctx.response;
}
