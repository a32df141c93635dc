export type ErrorCode =
  | 'ERR_STILLWARM_INVALID_OPTION'
  | 'ERR_STILLWARM_CALLBACK'
  | 'ERR_STILLWARM_HANDLER'
  | 'ERR_STILLWARM_LOADER'
  | 'ERR_STILLWARM_LOAD_TIMEOUT'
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
    const reason = cause === undefined ? '' : `: ${cause instanceof Error ? cause.message : show(cause)}`;
    super(message + reason, cause === undefined ? undefined : { cause });
    this.code = code;
  }
}

const SHOWN_LENGTH = 120;

/** A value as an error message should quote it. */
export function show(value: unknown): string {
  if (typeof value === 'function') return 'a function';
  if (isThenable(value)) return 'a promise';
  let text: string;
  try {
    const isPlain = typeof value === 'string' || (typeof value === 'object' && !(value instanceof RegExp));
    text = isPlain ? JSON.stringify(value) : String(value);
  } catch {
    text = Object.prototype.toString.call(value);
  }
  return text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

export function invalidOption(name: string, value: unknown, accepted: string): StillwarmError {
  return new StillwarmError(
    'ERR_STILLWARM_INVALID_OPTION',
    `Invalid \`${name}\`: got ${show(value)}, expected ${accepted}`,
  );
}
