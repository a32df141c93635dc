import { type Readable, Stream } from 'node:stream';
import type { Next, ParameterizedContext } from 'koa';
import type { Watcher } from '../../engine/miss.js';
import { NO_BYTES } from '../../engine/reply.js';
import { producedBy, producedByError, readHead } from '../handler-head.js';
import { headersOf } from '../headers.js';
import { bytesOf, isKoa3, isStreamed } from './body.js';
import { collectFrom, watchStream } from './stream.js';

/** Runs what is downstream and shows its response to the watcher, but leaves the context as that made it. */
export async function watchDryRun(ctx: ParameterizedContext, watcher: Watcher, next: Next): Promise<void> {
  const { res } = ctx;
  const { fill } = watcher;
  const outer = headersOf(res);
  try {
    await fill.collecting(next);
  } catch (error) {
    // Koa clears the headers for an error.
    watcher.head({ ...producedByError(res, outer, error, !isKoa3(ctx)), headers: {} });
    throw error;
  }
  if (ctx.respond === false || res.headersSent) {
    fill.drop('raw-response');
    return;
  }
  const body: unknown = ctx.body;
  const isStream = isStreamed(ctx);
  const whole = isStream ? undefined : () => bytesOf(ctx, fill) ?? NO_BYTES;
  watcher.head(producedBy(readHead(res), outer, { body: whole }));
  if (!isStream || !fill.wantsBody) return;

  const watchSource = (source: Readable): void => {
    if (fill.isCollecting) collectFrom(source, fill);
    watchStream(source, fill);
  };
  if (body instanceof Stream) watchSource(body as Readable);
  // Koa makes a Node stream of any other kind as it sends it.
  else res.once('pipe', (source) => (ctx.body === body ? watchSource(source) : fill.abort()));
}
