import { RequestMethod, VersioningType } from '@nestjs/common';
import { type ApplicationConfig, MetadataScanner } from '@nestjs/core';
import type { Request } from 'express';
import type { Cache } from '../../api.js';
import { internalsOf } from '../../cache.js';
import { SAFE_METHODS } from '../../http/invalidation.js';
import type { Insight, Route } from '../../options/route.js';
import { middlewareFor } from '../shared/middleware.js';
import { type Options, optionsOf, ownOptionsOf } from './cached.js';
import { CachingInterceptor } from './interceptor.js';

// Nest's own keys.
const METHOD = 'method';
const SSE = '__sse__';

const ONLY_PURGES: Options = { skip: () => true };

/** Decides which of an app's handlers get an interceptor, and makes it. */
export class InterceptorRegistry {
  readonly #cache: Cache;
  readonly #insight: Insight;
  /** By controller and then by handler, since controllers can inherit one handler. */
  readonly #made = new Map<object, WeakMap<object, CachingInterceptor | undefined>>();

  constructor(cache: Cache, config: ApplicationConfig) {
    this.#cache = cache;
    this.#insight = { apiVersionOf: (req) => apiVersionOf(req as Request, config) };
  }

  /** Nest asks again for each request to a controller of request scope. */
  of(controller: object, handler: object): CachingInterceptor | undefined {
    if (!isRoute(handler)) return undefined;
    const made = this.#made.get(controller) ?? new WeakMap();
    this.#made.set(controller, made);
    if (!made.has(handler)) made.set(handler, this.#make(controller, handler));
    return made.get(handler);
  }

  /** Throws if the options of one of its handlers are bad. */
  check(controller: object): void {
    for (const handler of routesOf(controller)) this.of(controller, handler);
  }

  #make(controller: object, handler: object): CachingInterceptor | undefined {
    const { engine } = internalsOf(this.#cache);
    const neighbours = mayWrite(handler)
      ? routesOf(controller).filter((one) => optionsOf(controller, one))
      : [];
    const options = optionsOf(controller, handler) ?? (neighbours.length > 0 && ONLY_PURGES);
    if (!options) return undefined;
    const own = engine.route(options);
    const reads = neighbours
      .filter((one) => !mayWrite(one))
      .map((one) => engine.route(optionsOf(controller, one)));
    const isSettled = reads.length === 0 || ownOptionsOf(handler)?.purgeOnWrite !== undefined;
    const purgeOnWrite = isSettled ? own.purgeOnWrite : sumOfRules(reads, own);
    return new CachingInterceptor(
      middlewareFor(engine, { ...own, purgeOnWrite, insight: this.#insight }),
      handler,
    );
  }
}

/** Joins a write route's `purgeOnWrite` with that of each cached read in its controller. */
function sumOfRules(reads: Route[], write: Route): Route['purgeOnWrite'] {
  if ([...reads, write].every(({ purgeOnWrite }) => !purgeOnWrite)) return undefined;
  const asked = reads.flatMap(({ purgeOnWrite }) => purgeOnWrite ?? (['path'] as const));
  return [...new Set([...asked, ...(write.purgeOnWrite ?? [])])];
}

function isRoute(handler: object): boolean {
  return Reflect.hasMetadata(METHOD, handler) && !Reflect.hasMetadata(SSE, handler);
}

function routesOf(controller: object): object[] {
  const { prototype } = controller as { prototype: Record<string, object> };
  const methods = new MetadataScanner().getAllMethodNames(prototype).map((name) => prototype[name] as object);
  return methods.filter(isRoute);
}

function mayWrite(handler: object): boolean {
  return !SAFE_METHODS.has(RequestMethod[Reflect.getMetadata(METHOD, handler)] as string);
}

function apiVersionOf(req: Request, config: ApplicationConfig): string | undefined {
  const versioning = config.getVersioning();
  if (versioning?.type === VersioningType.HEADER) return req.get(versioning.header);
  if (versioning?.type === VersioningType.MEDIA_TYPE) return req.get('accept');
  return versioning?.type === VersioningType.CUSTOM ? JSON.stringify(versioning.extractor(req)) : undefined;
}
