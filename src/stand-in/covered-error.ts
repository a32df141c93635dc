import { StillwarmError } from '../support/errors.js';

export function coveredError(error: unknown): StillwarmError {
  return new StillwarmError(
    'ERR_STILLWARM_HANDLER',
    'The handler failed, and its client got a stale copy',
    error,
  );
}
