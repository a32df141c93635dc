import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { type Cache, engineOf } from '../cache.js';
import type { RouteOptions } from '../options/route.js';
import { callback } from '../support/checks.js';
import { isThenable, StillwarmError } from '../support/errors.js';
import type { Capture } from './response/capture.js';
import { sendAtOnce, serve } from './response/serve.js';

/** Wraps a `node:http` listener, such as an Express app. Nothing in the listener runs on a hit. */
export function cachedListener(
  cache: Cache,
  listener: (req: IncomingMessage, res: ServerResponse) => unknown,
  options?: RouteOptions<IncomingMessage>,
): RequestListener {
  const engine = engineOf(cache);
  callback()(listener, 'listener');
  const route = engine.route(options);

  /** Unless a stale copy has covered for it, the error goes where it would have gone without the cache. */
  function onFailure(error: unknown, capture: Capture | undefined): void {
    if (!capture?.recover()) throw error;
    const message = 'The listener failed, and its client got a stale copy';
    engine.services.settings.report(new StillwarmError('ERR_STILLWARM_HANDLER', message, error));
  }

  return function stillwarm(req: IncomingMessage, res: ServerResponse): unknown {
    const step = engine.handle(route, req, req, req.url ?? '/');
    if (sendAtOnce(res, step)) return undefined;
    return serve(res, step, (capture) => {
      try {
        const result = listener(req, res);
        return capture && isThenable(result)
          ? result.then(undefined, (error) => onFailure(error, capture))
          : result;
      } catch (error) {
        return onFailure(error, capture);
      }
    });
  };
}
