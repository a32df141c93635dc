import { kindOf, show, withoutSecrets } from './show.js';

export { isThenable, show } from './show.js';

export type ErrorCode =
  | 'ERR_STILLWARM_INVALID_OPTION'
  | 'ERR_STILLWARM_CALLBACK'
  | 'ERR_STILLWARM_HANDLER'
  | 'ERR_STILLWARM_LOADER'
  | 'ERR_STILLWARM_LOAD_TIMEOUT'
  | 'ERR_STILLWARM_WARM'
  | 'ERR_STILLWARM_FAULT'
  | 'ERR_STILLWARM_UNSERIALIZABLE'
  | 'ERR_STILLWARM_CORRUPT'
  | 'ERR_STILLWARM_FOREIGN_FILE'
  | 'ERR_STILLWARM_NEWER_FORMAT'
  | 'ERR_STILLWARM_SNAPSHOT_LOCKED'
  | 'ERR_STILLWARM_SNAPSHOT_IO'
  | 'ERR_STILLWARM_REDIS_UNAVAILABLE'
  | 'ERR_STILLWARM_PURGES_MISSED'
  | 'ERR_STILLWARM_PURGE_NOT_CONFIRMED'
  | 'ERR_STILLWARM_PURGE_NOT_SHARED';

/** Tell these apart by `code`: the message may be reworded, the code stays. */
export class StillwarmError extends Error {
  override readonly name: string = 'StillwarmError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, cause?: unknown) {
    const reason = cause === undefined ? '' : `: ${reasonOf(cause)}`;
    super(message + reason, cause === undefined ? undefined : { cause });
    this.code = code;
  }
}

function reasonOf(cause: unknown): string {
  if (cause instanceof StillwarmError) return cause.message;
  return cause instanceof Error ? withoutSecrets(String(cause.message)) : show(cause);
}

/** A wrong value here is likely a password, or a token or cookie that a callback took from the request. */
const HOLDS_SECRETS = /^(authorize|inspector options|(skip|refresh|signedIn|key|scope|variant)\(\))$/;

export function invalidOption(name: string, value: unknown, accepted: string): StillwarmError {
  return new StillwarmError(
    'ERR_STILLWARM_INVALID_OPTION',
    `Invalid \`${name}\`: got ${HOLDS_SECRETS.test(name) ? kindOf(value) : show(value)}, expected ${accepted}`,
  );
}
