import { errorMonitor } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
  StreamableFile,
} from '@nestjs/common';
import { type Observable, tap } from 'rxjs';
import { markRequestFailed } from '../../engine/mark-failed.js';
import { SAFE_METHODS } from '../../http/invalidation.js';
import type { Middleware } from '../shared/middleware.js';

/** Nest's key for `@Header`. */
const HEADERS = '__headers__';

/** Only these are taken for the handler's own. Nest sets the rest on errors too, where a lifetime must not count. */
const VALIDATOR = /^(etag|last-modified)$/i;

/** Runs the Express middleware for one handler where Nest runs interceptors, which is after every guard. */
export class CachingInterceptor implements NestInterceptor {
  readonly #middleware: Middleware;
  readonly #validators: readonly string[];

  constructor(middleware: Middleware, handler: object) {
    const declared: { name: string }[] = Reflect.getMetadata(HEADERS, handler) ?? [];
    this.#middleware = middleware;
    this.#validators = declared.map(({ name }) => name).filter((name) => VALIDATOR.test(name));
  }

  /** The promise of a hit never settles, since Nest would answer any value or error a second time. */
  intercept(
    context: ExecutionContext,
    next: CallHandler,
  ): Observable<unknown> | Promise<Observable<unknown>> {
    if (context.getType() !== 'http') return next.handle();
    const [req, res] = context.getArgs<Parameters<Middleware>>();
    // Nest has already set the validators of `@Header()`. They are put back inside the cache, to count as the handler's.
    const validators = this.#validators.map((name) => ({ name, value: res.getHeader(name) ?? '' }));
    for (const { name } of validators) res.removeHeader(name);
    return new Promise((resolve) =>
      this.#middleware(req, res, () => {
        if (!res.headersSent) for (const { name, value } of validators) res.setHeader(name, value);
        resolve(watched(next.handle(), req, res));
      }),
    );
  }
}

/** Tells the cache of the ends that the response itself does not show. */
function watched(
  result: Observable<unknown>,
  req: IncomingMessage,
  res: ServerResponse,
): Observable<unknown> {
  const fail = (): void => markRequestFailed(req);
  return result.pipe(
    tap({
      // Nest 11 ends a body that fails midway as if it were whole.
      next: (value) => value instanceof StreamableFile && value.getStream().once(errorMonitor, fail),
      error: () => res.headersSent && fail(),
      // Nest lets go of an Observable whose client has left, and never answers. A head tells the cache to purge.
      unsubscribe: () =>
        SAFE_METHODS.has(req.method ?? '')
          ? fail()
          : res.destroyed && !res.headersSent && res.writeHead(res.statusCode),
    }),
  );
}
