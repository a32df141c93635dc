import { warn } from './report.js';

const DURATIONS: ReadonlySet<string> = new Set([
  ...['ttl', 'defaultTtl', 'staleIfError', 'staleWhileRevalidate', 'staleIfSlow'],
  ...['waitTimeout', 'loadTimeout', 'timeout', 'leaseTtl', 'saveDelay'],
]);

const SIZES: ReadonlySet<string> = new Set(['maxBytes', 'maxEntryBytes', 'maxPermanentBytes']);

/** Fewer bytes than this are more likely a count of kilobytes or megabytes. */
const SMALLEST_LIKELY_BYTES = 32 * 1024;

const DIGITS = /^\s*\d+(\.\d+)?\s*$/;

/**
 * Warns of a duration or size given as a string without a unit, once for each option. Such a string mostly comes from
 * an environment variable, which may be set in production alone, so the warning is given there too.
 */
export class BareDigits {
  readonly #warned = new Set<string>();

  check(options: object | undefined): void {
    for (const [name, given] of Object.entries(options ?? {})) this.checkOne(name, given);
  }

  checkOne(name: string, given: unknown): void {
    if (typeof given !== 'string' || !DIGITS.test(given) || this.#warned.has(name)) return;
    const value = Number(given);
    if (value === 0) return;
    if (DURATIONS.has(name) && (value % 1000 !== 0 || looksLikeSeconds(value))) {
      this.#warned.add(name);
      warn(millisecondsHint(name, value, `'${value}'`), 'STILLWARM_HINT_MILLISECONDS');
    } else if (SIZES.has(name) && value < SMALLEST_LIKELY_BYTES) {
      this.#warned.add(name);
      warn(
        `\`${name}: '${value}'\` is in bytes. For megabytes write '${value}mb'; to keep it, write '${value}b'.`,
        'STILLWARM_HINT_MAX_BYTES',
      );
    }
  }
}

export function millisecondsHint(name: string, value: number, shown = `${value}`): string {
  return `\`${name}: ${shown}\` is in milliseconds. For seconds write '${value}s'; to keep it, write '${value}ms'.`;
}

/** Under a second, or whole half hours if read as seconds, and yet no round number of milliseconds. */
export function looksLikeSeconds(value: number): boolean {
  if (value >= 1 && value <= 999) return true;
  return (value % 1800 === 0 && value % 1000 !== 0) || (value % 86_400 === 0 && value % 60_000 !== 0);
}
