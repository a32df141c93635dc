import { warn } from '../support/report.js';

const LIFETIME_OPTIONS: readonly string[] = ['ttl', 'defaultTtl', 'staleIfError', 'staleWhileRevalidate'];

/** Warnings for the two mistakes that most first set-ups make. Each comes once, and never in production. */
export class Hints {
  readonly #given = new Set<string>();

  lifetimes(options: Record<string, unknown>): void {
    for (const name of LIFETIME_OPTIONS) {
      const value = options[name];
      if (typeof value !== 'number' || !(value >= 1 && value <= 999)) continue;
      this.#give(
        'STILLWARM_HINT_MILLISECONDS',
        `\`${name}: ${value}\` is in milliseconds. For seconds write '${value}s'; to keep it, write '${value}ms'.`,
      );
    }
  }

  cookieBypass(): void {
    this.#give(
      'STILLWARM_HINT_COOKIE',
      'A request went past the cache because it has a cookie. List the cookies that the response does not ' +
        'depend on in `ignoreCookies`, or cache for each user with `scope`.',
    );
  }

  #give(code: string, message: string): void {
    if (this.#given.has(code)) return;
    this.#given.add(code);
    if (process.env.NODE_ENV !== 'production') warn(message, code);
  }
}
