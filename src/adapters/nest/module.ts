import {
  type ConfigurableModuleAsyncOptions,
  ConfigurableModuleBuilder,
  type DynamicModule,
  type OnApplicationShutdown,
  type OnModuleInit,
} from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import type { Cache } from '../../api.js';
import { createCache } from '../../cache.js';
import type { CacheOptions } from '../../options/cache.js';
import { wrongFramework } from '../shared/arrival.js';
import { attach } from './attach.js';
import { InterceptorRegistry } from './registry.js';

/** Injects the `Cache`. Registered, so that it is the same through `import` and `require`. */
export const STILLWARM_CACHE: unique symbol = Symbol.for('stillwarm.cache');

const { ConfigurableModuleClass: WithOptions, MODULE_OPTIONS_TOKEN } =
  new ConfigurableModuleBuilder<CacheOptions>().build();

/** Makes one cache for the whole app, for `@Cached` and for `STILLWARM_CACHE`, and closes it at shutdown. */
// biome-ignore lint/complexity/noStaticOnlyClass: Nest knows a module by its class.
export class StillwarmModule {
  static forRoot(options: CacheOptions = {}): DynamicModule {
    return withCache(WithOptions.register(options));
  }

  static forRootAsync(options: ConfigurableModuleAsyncOptions<CacheOptions>): DynamicModule {
    return withCache(WithOptions.registerAsync(options));
  }
}

function withCache({ imports = [], providers = [] }: DynamicModule): DynamicModule {
  return {
    module: StillwarmModule,
    global: true,
    imports,
    providers: [
      ...providers,
      { provide: STILLWARM_CACHE, inject: [MODULE_OPTIONS_TOKEN], useFactory: createCache },
      {
        provide: InterceptorRegistry,
        inject: [STILLWARM_CACHE, ApplicationConfig, HttpAdapterHost, ModulesContainer],
        useFactory: install,
      },
    ],
    exports: [STILLWARM_CACHE],
  };
}

function install(
  cache: Cache,
  config: ApplicationConfig,
  host: HttpAdapterHost,
  modules: ModulesContainer,
): OnModuleInit & OnApplicationShutdown {
  const registry = new InterceptorRegistry(cache, config);
  attach(config, registry);
  return {
    onModuleInit() {
      // A worker or a microservice has no platform, and may still purge.
      const platform = host.httpAdapter?.getType() ?? 'express';
      if (platform !== 'express') {
        const reason = `This app runs on ${platform}, whose replies and hooks a hit would go around.`;
        throw wrongFramework('StillwarmModule', "Nest's Express platform", reason);
      }
      for (const { controllers } of modules.values())
        for (const { metatype } of controllers.values()) if (metatype) registry.check(metatype);
    },
    onApplicationShutdown: () => cache.close(),
  };
}
