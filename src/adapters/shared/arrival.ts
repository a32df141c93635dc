import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Arrival } from '../../engine/arrival.js';
import { hasCompressor, mayEditBody } from '../../response/body-editors.js';
import { StillwarmError } from '../../support/errors.js';
import { patternOf } from './route-pattern.js';

/** `context` is what the route's callbacks get, and `url` is as received, before any router stripped its prefix. */
export function arrivalOf(
  context: unknown,
  request: IncomingMessage,
  response: ServerResponse,
  url: string,
  rewrittenUrl?: string,
): Arrival {
  return {
    context,
    request,
    response,
    url,
    rewrittenUrl,
    mayBeEdited: mayEditBody(request, response),
    hasCompressor: hasCompressor(response),
    patternOf,
  };
}

/** For an adapter that has been called as another framework calls its middleware. */
export function wrongFramework(adapter: string, framework: string, cure: string): StillwarmError {
  return new StillwarmError('ERR_STILLWARM_INVALID_OPTION', `\`${adapter}\` is for ${framework}. ${cure}`);
}
