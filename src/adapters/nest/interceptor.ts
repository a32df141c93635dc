import { errorMonitor } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
  StreamableFile,
} from '@nestjs/common';
import { type Observable, tap } from 'rxjs';
import { markFailed } from '../../engine/visit.js';
import { storedHeaderFilter } from '../../http/headers.js';
import { SAFE_METHODS } from '../../http/invalidation.js';
import { headersOf } from '../response/headers.js';
import type { Middleware } from '../response/middleware.js';

/** Nest's key for `@Header`. */
const HEADERS = '__headers__';

/** Runs the Express middleware for one handler where Nest runs interceptors, which is after every guard. */
export class CachingInterceptor implements NestInterceptor {
  readonly #middleware: Middleware;
  /** The names that `@Header` gives. */
  readonly #declared: readonly string[];

  constructor(middleware: Middleware, handler: object) {
    const declared: { name: string }[] = Reflect.getMetadata(HEADERS, handler) ?? [];
    const mayStore = storedHeaderFilter({});
    this.#middleware = middleware;
    this.#declared = declared.map(({ name }) => name).filter((name) => mayStore(name.toLowerCase()));
  }

  /** The promise of a hit never settles, since Nest would answer any value or error a second time. */
  intercept(
    context: ExecutionContext,
    next: CallHandler,
  ): Observable<unknown> | Promise<Observable<unknown>> {
    if (context.getType() !== 'http') return next.handle();
    const [req, res] = context.getArgs<Parameters<Middleware>>();
    // Nest has set them already, which would make them outer middleware's and not the handler's.
    const declared = headersOf(res, this.#declared);
    for (const name in declared) res.removeHeader(name);
    return new Promise((resolve) =>
      this.#middleware(req, res, () => {
        for (const name of this.#declared) res.setHeader(name, declared[name.toLowerCase()] ?? '');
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
  const fail = (): void => markFailed(req);
  return result.pipe(
    tap({
      // Nest 11 ends a body that fails midway as if it were whole.
      next: (value) => value instanceof StreamableFile && value.getStream().once(errorMonitor, fail),
      error: () => res.headersSent && fail(),
      // Nest lets go of an Observable whose client has left, and never answers. A write may have happened all the same.
      unsubscribe: () => (SAFE_METHODS.has(req.method ?? '') ? fail() : res.destroyed && res.end()),
    }),
  );
}
