import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Cache } from '../api.js';
import { internalsOf } from '../cache.js';
import { invalidOption } from '../support/errors.js';
import type { Warmer, WarmOptions } from './api.js';
import { warmSettingsOf } from './options.js';
import { checkProxyTrust } from './proxy-trust.js';
import { PageWarmer } from './warmer.js';

export type { Warmer, WarmOptions, WarmProgress, WarmReport } from './api.js';

/**
 * Fetches pages at the start, shortly before they expire and soon after a purge, so that no visitor waits for them.
 * `app` is a `node:http` listener. It is called inside this process, and no port is opened.
 */
export function keepWarm(
  cache: Cache,
  app: (req: IncomingMessage, res: ServerResponse) => unknown,
  options: WarmOptions,
): Warmer {
  const internals = internalsOf(cache);
  if (typeof app !== 'function') {
    const listener =
      "a node:http listener, such as an Express app, Koa's `app.callback()` or Nest's `app.getHttpAdapter().getInstance()`";
    throw invalidOption('app', app, listener);
  }
  const settings = warmSettingsOf(options);
  checkProxyTrust(internals.warming.appsInside.get(app) ?? app, settings);
  const warmer = new PageWarmer(internals, app, settings, cache.ready());
  return { ready: () => warmer.ready(), close: () => warmer.close() };
}
