import type { ParameterizedContext } from 'koa';
import type { Write } from '../../engine/write.js';
import { statusOfThrown } from '../../http/thrown.js';
import { headersOf } from '../response/headers.js';
import { isKoa3, isStreamed } from './body.js';

/** Koa sends nothing to a client that has left, so the response cannot tell a write how it went. The context does. */
export async function followWrite(
  ctx: ParameterizedContext,
  write: Write,
  work: Promise<unknown>,
): Promise<void> {
  const answeredIfGone = (status: number): boolean => {
    if (!ctx.writable) write.answered(status, (names) => headersOf(ctx.res, names));
    return !ctx.writable;
  };
  const ended = (status: number): void => void (answeredIfGone(status) && write.ended());
  try {
    await work;
  } catch (error) {
    const status = statusOfThrown(error, !isKoa3(ctx));
    answeredIfGone(status);
    whenKoaTakesOver(ctx, () => ended(status));
    throw error;
  }
  if (ctx.respond === false) return;
  write.mayOutlastResponse ||= isStreamed(ctx);
  answeredIfGone(ctx.status);
  whenKoaTakesOver(ctx, () => ended(ctx.status));
}

/** Once all middleware is done, Koa either reads `ctx.respond` or calls `ctx.onerror`. */
function whenKoaTakesOver(ctx: ParameterizedContext, listener: () => void): void {
  const { onerror } = ctx;
  let { respond } = ctx;
  Object.defineProperty(ctx, 'respond', {
    configurable: true,
    get() {
      // Koa 3 goes on to call `res.end`, which outer middleware may put off, so the response tells of that end.
      if (respond !== false && !isKoa3(ctx)) listener();
      return respond;
    },
    set(value) {
      respond = value;
    },
  });
  ctx.onerror = (error) => {
    // Koa also calls it when the connection closes, with no error or the connection's own.
    if (error && error !== ctx.req.socket?.errored) listener();
    onerror.call(ctx, error);
  };
}
