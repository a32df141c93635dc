import type { Request } from 'express';
import type { Cache } from '../api.js';
import { internalsOf } from '../cache.js';
import type { RouteInput } from '../options/route-input.js';
import { type Middleware, middlewareFor } from './shared/middleware.js';

/** Caching middleware for Express 4 and 5. A hit skips everything that is mounted after it. */
export function expressCache<Params = Record<string, string>>(
  cache: Cache,
  options?: RouteInput<Request<Params>>,
): Middleware {
  const { engine } = internalsOf(cache);
  return middlewareFor(engine, engine.route(options));
}
