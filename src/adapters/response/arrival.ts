import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Arrival } from '../../engine/arrival.js';
import { StillwarmError } from '../../support/errors.js';
import { patternOf } from '../pattern.js';

/** `context` is what the route's callbacks get, and `url` is as received, before any router stripped its prefix. */
export function arrivalOf(
  context: unknown,
  request: IncomingMessage,
  response: ServerResponse,
  url: string,
  rewrittenUrl?: string,
): Arrival {
  return { context, request, response, url, rewrittenUrl, mayBeEdited: mayEditBody(response), patternOf };
}

/**
 * Wrappers that leave an encoded body alone: compression's, express-session's and an outer cache layer's. Nothing
 * but their source tells them from others. One that is not recognised only costs a hit its compressed copy.
 */
const HARMLESS = /stream\s*\?\s*stream\.write\(|chunkLength\(chunk|writetop\(|^function stillwarm/;

function mayEditBody(res: ServerResponse): boolean {
  return mayEdit(res, 'write') || mayEdit(res, 'end');
}

function mayEdit(res: ServerResponse, name: 'write' | 'end'): boolean {
  if (!Object.hasOwn(res, name) || res[name] === Object.getPrototypeOf(res)[name]) return false;
  return !HARMLESS.test(`${res[name]}`);
}

/** For an adapter that has been called as another framework calls its middleware. */
export function wrongFramework(adapter: string, framework: string, cure: string): StillwarmError {
  return new StillwarmError('ERR_STILLWARM_INVALID_OPTION', `\`${adapter}\` is for ${framework}. ${cure}`);
}
