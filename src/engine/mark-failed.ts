import { isRecord } from '../support/checks.js';
import { invalidOption } from '../support/errors.js';
import { innermostVisitOf } from './visit.js';

/** `target` is a framework's request or context. `markCurrent` is for a caller that has none that leads to Node's. */
export function markFailed(target: unknown, markCurrent: () => void): void {
  // Fastify keeps Node's request under `raw`.
  const { req = target, raw } = (target ?? {}) as { req?: unknown; raw?: { headers?: unknown } };
  const request: unknown = raw?.headers ? raw : req;
  const hasHeaders = isRecord(request) && isRecord(request.headers);
  if (hasHeaders && ('socket' in request || innermostVisitOf(request))) {
    markRequestFailed(request);
  } else if (
    target === undefined ||
    (hasHeaders && typeof (request.headers as Partial<Headers>).get === 'function')
  ) {
    markCurrent();
  } else {
    const shown = isRecord(target) ? 'another object' : target;
    throw invalidOption('request', shown, "the framework's `req` or `ctx`, a Fetch `Request`, or nothing");
  }
}

export function markRequestFailed(request: object): void {
  innermostVisitOf(request)?.forward?.markFailed?.();
}
