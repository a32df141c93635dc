import { Readable } from 'node:stream';
import type { ParameterizedContext } from 'koa';
import type { Reply } from '../../engine/reply.js';
import type { HeaderMap } from '../../http/headers.js';
import { NO_VARY } from '../../http/vary.js';
import { applyReply, resetHeaders } from '../headers.js';
import { frame, hasLatin1FileName } from '../send.js';
import { watchHead } from '../watch-head.js';
import { setBytes } from './body.js';

export function answer(ctx: ParameterizedContext, reply: Reply): void {
  // Outer middleware, such as a timeout, may have answered while this request waited.
  if (ctx.res.headersSent) return;
  if (reply.thrown !== undefined) rethrow(ctx, reply);
  // Koa sets the length along with the body.
  applyReply(ctx.res, reply, 'Content-Length');
  setBytes(ctx, reply.status, reply.body);
  if (reply.body.length > 0 && hasLatin1FileName(reply.headers)) {
    ctx.body = Readable.from(reply.body);
    ctx.length = reply.body.length;
  }
  if (!reply.headers.includes('Content-Length')) ctx.res.removeHeader('content-length');
  frame(ctx.res);
  if (reply.statusMessage !== undefined && ctx.req.httpVersionMajor < 2) ctx.message = reply.statusMessage;
}

/** Answers with nothing of what the handler has set. */
export function replaceAnswer(ctx: ParameterizedContext, outer: HeaderMap, reply: Reply): void {
  resetHeaders(ctx.res, outer);
  if (ctx.respond === false) ctx.respond = true;
  answer(ctx, reply);
}

/** The request that this one waited for ended in an error, so this one does too. */
function rethrow(ctx: ParameterizedContext, { cacheStatus, thrown }: Reply): never {
  // Koa clears the headers before it answers an error.
  watchHead(ctx.res, { cacheStatus, vary: NO_VARY, sent() {} });
  throw thrown;
}
