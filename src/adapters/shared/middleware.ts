import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Engine } from '../../engine/engine.js';
import { mountsBefore, rewrittenUrl } from '../../http/rewrite.js';
import type { Route } from '../../options/route.js';
import { arrivalOf, wrongFramework } from './arrival.js';
import { serve } from './run-step.js';

/** In Node's own types, which leaves Express free to infer `req.params` for the handlers beside it. */
export type Middleware = (
  req: IncomingMessage & { originalUrl?: string },
  res: ServerResponse,
  next: () => void,
) => void;

/**
 * Express swaps the prototypes of `req` and `res`, after which V8 gives each one a hidden class of its own, and every
 * property access misses the inline caches. Deleting a property turns the object into a dictionary, whose class all
 * requests share. That saves more time than the cache itself takes.
 */
function steadyShape<T extends object>(target: T, property: keyof T): void {
  if (!Object.hasOwn(target, property)) return;
  const value = target[property];
  delete target[property];
  target[property] = value;
}

/** For Express, and for what is built on it. */
export function middlewareFor(engine: Engine, route: Route): Middleware {
  return function stillwarm(req, res, next): void {
    if (typeof next !== 'function') {
      const cure =
        "In Koa use `koaCache` from 'stillwarm/koa', and around a listener `cachedListener` from 'stillwarm/node'.";
      throw wrongFramework('expressCache', 'Express', cure);
    }
    steadyShape(req, 'aborted');
    steadyShape(res, 'sendDate');
    const { url = '/', originalUrl = url } = req;
    // Connect strips a mount path too, but does not say which.
    const { baseUrl = mountsBefore(originalUrl, '', url) } = req as { baseUrl?: string };
    const arrival = arrivalOf(req, req, res, originalUrl, rewrittenUrl(originalUrl, baseUrl, url));
    serve(req, res, engine.handle(route, arrival), () => next());
  };
}
