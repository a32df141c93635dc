import bytes from 'bytes';
import ms from 'ms';
import { invalidOption } from './errors.js';

/** Milliseconds, or a string such as `'10s'`, `'1 hour'` or `'1h30m'`. */
export type Duration = number | string;

/** Bytes, or a string such as `'64mb'` or `'64MiB'`. A kilobyte is 1,024 bytes. */
export type Size = number | string;

// `bytes` reads what it can and drops the rest, so that '64m' would be 64 bytes.
const WHOLE_SIZE = /^\d+(\.\d+)? *([kmgtp]i?b|b)?$/i;

const DURATION_PARTS = /^(\d+(\.\d+)? *[a-z]+ *){2,8}$/i;

function parseDuration(text: string): number {
  const parts = DURATION_PARTS.test(text) ? text.split(/(?<=[a-z]) *(?=\d)/i) : [text];
  return parts.reduce((sum, part) => sum + (part.length > 100 ? Number.NaN : ms(part as ms.StringValue)), 0);
}

export function duration(value: unknown, name: string): number {
  const parsed = typeof value === 'string' && value.trim() ? parseDuration(value.trim()) : value;
  if (typeof parsed === 'number' && parsed >= 0) return parsed;
  throw invalidOption(name, value, "milliseconds (0 or more) or a duration such as '30s' or '1 hour'");
}

export function size(value: unknown, name: string): number {
  const parsed =
    typeof value === 'string' && WHOLE_SIZE.test(value.trim())
      ? bytes.parse(value.trim().replace(/ib$/i, 'b'))
      : value;
  // Whole numbers only, or running totals would drift.
  if (typeof parsed === 'number' && parsed >= 0) return Math.ceil(parsed);
  throw invalidOption(name, value, "bytes (0 or more) or a size such as '512kb' or '64 MB'");
}

export function budget(value: unknown, name: string): number {
  const parsed = size(value, name);
  if (parsed > 0 && parsed < Infinity) return parsed;
  throw invalidOption(name, value, "a finite size above 0, such as '64mb'");
}
