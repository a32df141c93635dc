import type { ApplicationConfig } from '@nestjs/core';
import { InterceptorsContextCreator } from '@nestjs/core/interceptors/interceptors-context-creator.js';
import { invalidOption } from '../../support/errors.js';
import type { InterceptorRegistry } from './registry.js';

const byApp = new WeakMap<ApplicationConfig, InterceptorRegistry>();
let isHooked = false;

/**
 * Puts the cache first among the interceptors of each cached handler, since one further out would wait for ever on a
 * hit. Nest's only public way to come first is a global interceptor, and with one of those it answers every SSE
 * request before its handler has run.
 */
export function attach(config: ApplicationConfig, registry: InterceptorRegistry): void {
  if (byApp.has(config))
    throw invalidOption('StillwarmModule', 'imported twice', 'one `forRoot` for the app, which is global');
  byApp.set(config, registry);
  if (isHooked) return;
  isHooked = true;

  const { prototype } = InterceptorsContextCreator;
  const { create } = prototype;
  prototype.create = function (instance, handler, ...rest) {
    const others = create.call(this, instance, handler, ...rest);
    const own = byApp.get(Reflect.get(this, 'config'))?.of(instance.constructor, handler);
    return own ? [own, ...others] : others;
  };
}
