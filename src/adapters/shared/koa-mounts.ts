import type { ParameterizedContext } from 'koa';
import { mountsBefore, rewrittenUrl } from '../../http/rewrite.js';

/** The URL with which each request came to its first mount. */
const urlsBeforeMounts = new WeakMap<object, string>();

/** koa-mount tells of the innermost mount alone, and goes on telling of it once the request has left it. */
export function rewriteOf(ctx: ParameterizedContext): string | undefined {
  const { originalUrl, mountPath } = ctx;
  const { url = '/' } = ctx.req;
  if (typeof mountPath !== 'string') return rewrittenUrl(originalUrl, '', url);
  const routed = urlsBeforeMounts.get(ctx) ?? originalUrl;
  watchMounts(ctx.app.context);
  const inside = url === routed ? undefined : rewrittenUrl(routed, mountsBefore(routed, mountPath, url), url);
  return inside ?? rewrittenUrl(originalUrl, '', routed);
}

/**
 * Records the URL each time that koa-mount sets `mountPath`, just before it strips its prefix. Without that record, a
 * rewrite of the URL ahead of the mount could not be told from the mount's own change.
 */
function watchMounts(context: object): void {
  if ('mountPath' in context) return;
  Object.defineProperty(context, 'mountPath', {
    configurable: true,
    set(this: ParameterizedContext, value: unknown): void {
      if (this.req?.url) urlsBeforeMounts.set(this, this.req.url);
      Object.defineProperty(this, 'mountPath', {
        value,
        writable: true,
        enumerable: true,
        configurable: true,
      });
    },
  });
}
