import { type CallHandler, type ExecutionContext, type NestInterceptor, RequestMethod } from '@nestjs/common';
import { MetadataScanner } from '@nestjs/core';
import type { Cache } from '../../api.js';
import { SAFE_METHODS } from '../../http/invalidation.js';
import { expressCache } from '../express.js';
import { type Options, optionsOf } from './cached.js';

type Middleware = ReturnType<typeof expressCache>;
type Stream = ReturnType<CallHandler['handle']>;

interface Controller {
  readonly prototype: Record<string, object>;
}

// Nest's own keys.
const METHOD = 'method';
const SSE = '__sse__';

/** Runs the Express middleware where Nest runs interceptors, which is after every guard. */
export class CachingInterceptor implements NestInterceptor {
  readonly #cache: Cache;
  /** By controller and then by handler, since controllers can inherit one handler. */
  readonly #middleware = new Map<object, Map<object, Middleware>>();

  constructor(cache: Cache) {
    this.#cache = cache;
  }

  /** The promise of a hit never settles, since Nest would answer any value or error a second time. */
  intercept(context: ExecutionContext, next: CallHandler): Stream | Promise<Stream> {
    const middleware =
      context.getType() === 'http' && this.prepare(context.getClass()).get(context.getHandler());
    if (!middleware) return next.handle();
    const [req, res] = context.getArgs<Parameters<Middleware>>();
    return new Promise((resolve) => middleware(req, res, () => resolve(next.handle())));
  }

  /** Throws if the options of one of its handlers are bad. */
  prepare(controller: Controller): Map<object, Middleware> {
    let prepared = this.#middleware.get(controller);
    if (!prepared) {
      prepared = new Map(
        cachedHandlersOf(controller).map(([handler, options]) => [
          handler,
          expressCache(this.#cache, options),
        ]),
      );
      this.#middleware.set(controller, prepared);
    }
    return prepared;
  }
}

/** If there is one, the controller's writes are among them, so that they purge. */
function cachedHandlersOf(controller: Controller): [handler: object, options: Options][] {
  const handlers = new MetadataScanner()
    .getAllMethodNames(controller.prototype)
    .map((name) => controller.prototype[name] as object)
    .filter((handler) => Reflect.hasMetadata(METHOD, handler) && !Reflect.hasMetadata(SSE, handler));
  if (!handlers.some((handler) => optionsOf(controller, handler))) return [];
  return handlers.flatMap((handler): [object, Options][] => {
    const options = optionsOf(controller, handler) ?? (mayWrite(handler) ? { skip: () => true } : undefined);
    return options ? [[handler, options]] : [];
  });
}

function mayWrite(handler: object): boolean {
  return !SAFE_METHODS.has(RequestMethod[Reflect.getMetadata(METHOD, handler)] as string);
}
