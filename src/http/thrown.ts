import { STATUS_CODES } from 'node:http';

interface Thrown {
  readonly status?: unknown;
  readonly statusCode?: unknown;
  readonly code?: unknown;
  readonly type?: unknown;
  readonly isBoom?: unknown;
  readonly output?: { readonly statusCode?: unknown };
}

/** The status that an error's own framework would answer it with. Koa 2 takes a missing file for a 404. */
export function statusOfThrown(error: unknown, isKoa2 = false): number {
  const { status, statusCode, code, type, isBoom, output } = (error ?? {}) as Thrown;
  if (isKoa2 && code === 'ENOENT') return 404;
  const given = isBoom ? output?.statusCode : type === 'FeathersError' ? code : status || statusCode;
  return typeof given === 'number' && given in STATUS_CODES ? given : 500;
}
