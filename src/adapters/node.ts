import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Cache } from '../api.js';
import { internalsOf } from '../cache.js';
import type { RouteInput } from '../options/route-input.js';
import { sendAtOnce } from '../response/plain-hit.js';
import { coveredError } from '../stand-in/covered-error.js';
import { callback } from '../support/checks.js';
import { isThenable } from '../support/errors.js';
import { arrivalOf, wrongFramework } from './shared/arrival.js';
import type { Recovery } from './shared/run-step.js';
import { serve } from './shared/run-step.js';

/** Wraps a `node:http` listener, such as an Express app. Nothing in the listener runs on a hit. */
export function cachedListener(
  cache: Cache,
  listener: (req: IncomingMessage, res: ServerResponse) => unknown,
  options?: RouteInput<IncomingMessage>,
): RequestListener {
  const { engine, entries, warming, settings } = internalsOf(cache);
  callback()(listener, 'listener');
  const route = engine.route(options);

  /** Unless a stale copy has covered for it, the error goes where it would have gone without the cache. */
  function onFailure(error: unknown, recovery: Recovery | undefined): void {
    if (!recovery?.recover(error)) throw error;
    settings.report(coveredError(error));
  }

  function stillwarm(req: IncomingMessage, res: ServerResponse): unknown {
    if (typeof res === 'function') {
      throw wrongFramework('cachedListener', 'node:http', "In Koa use `koaCache` from 'stillwarm/koa'.");
    }
    const step = engine.handle(route, arrivalOf(req, req, res, req.url ?? '/'));
    if ('kind' in step && step.kind === 'reply' && sendAtOnce(res, step, entries)) return undefined;
    return serve(req, res, step, (recovery) => {
      try {
        const result = listener(req, res);
        return recovery && isThenable(result)
          ? result.then(undefined, (error) => onFailure(error, recovery))
          : result;
      } catch (error) {
        return onFailure(error, recovery);
      }
    });
  }

  warming.appsInside.set(stillwarm, listener);
  return stillwarm;
}
