import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Engine } from '../../engine/engine.js';
import { mountsBefore, rewrittenUrl } from '../../http/rewrite.js';
import type { Route } from '../../options/route.js';
import { steadyShape } from '../../support/steady-shape.js';
import { arrivalOf, wrongFramework } from './arrival.js';
import { serve } from './run-step.js';

/** In Node's own types, which leaves Express free to infer `req.params` for the handlers beside it. */
export type Middleware = (
  req: IncomingMessage & { originalUrl?: string },
  res: ServerResponse,
  next: () => void,
) => void;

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
