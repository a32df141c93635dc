import type { ParameterizedContext } from 'koa';
import type { Write } from '../../engine/write.js';
import { statusOfThrown } from '../../http/thrown.js';
import { headersOf } from '../headers.js';
import { isKoa3, isStreamed } from './body.js';

/** Koa sends nothing to a client that has left, so the response cannot tell a write how it went. The context does. */
export async function followWrite(
  ctx: ParameterizedContext,
  write: Write,
  work: Promise<unknown>,
): Promise<void> {
  const answeredIfGone = (status: number): void => {
    if (!ctx.writable) write.answered(status, (names) => headersOf(ctx.res, names));
  };
  const statusOf = (error: unknown): number => statusOfThrown(error, !isKoa3(ctx));
  try {
    await work;
    if (ctx.respond !== false) answeredIfGone(ctx.status);
  } catch (error) {
    answeredIfGone(statusOf(error));
    throw error;
  } finally {
    whenKoaTakesOver(ctx, (error) => {
      write.mayOutlastResponse ||= isStreamed(ctx);
      answeredIfGone(error ? statusOf(error) : ctx.status);
      // Koa 3 goes on to call `res.end`, which outer middleware may put off, so the response tells of that end.
      const isLastSign = error !== undefined || !isKoa3(ctx);
      if (isLastSign && !ctx.writable && !ctx.res.writableEnded && !write.mayOutlastResponse) write.settle();
    });
  }
}

/** Once all middleware is done, Koa either reads `ctx.respond` or calls `ctx.onerror`. Others may do so before it. */
function whenKoaTakesOver(ctx: ParameterizedContext, listener: (error?: Error) => void): void {
  const { onerror } = ctx;
  let { respond } = ctx;
  Object.defineProperty(ctx, 'respond', {
    configurable: true,
    get() {
      if (respond !== false) listener();
      return respond;
    },
    set(value) {
      respond = value;
    },
  });
  ctx.onerror = (error) => {
    // Koa also calls it when the connection closes, with no error or the connection's own.
    if (error && error !== ctx.req.socket?.errored) listener(error);
    onerror.call(ctx, error);
  };
}
