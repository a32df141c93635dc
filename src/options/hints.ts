import { BareDigits, looksLikeSeconds, millisecondsHint } from '../support/bare-digits.js';
import { warn } from '../support/report.js';

const LIFETIME_OPTIONS: readonly string[] = ['ttl', 'defaultTtl', 'staleIfError', 'staleWhileRevalidate'];

/** An entry takes over a kilobyte before its body. */
const SMALLEST_USEFUL_BYTES = 4096;

const LOOPBACK = /^(127\.0\.0\.1|localhost|\[::1\]):\d+$/;
const MISSES_REMEMBERED = 16;

/** Warnings for the mistakes that most first set-ups make. Each comes once, and only `BareDigits` warns in production. */
export class Hints {
  readonly #given = new Set<string>();
  readonly #digits = new BareDigits();
  /** The `Host` of each of the first misses from this machine, by URL. Undefined once it is of no use. */
  #hosts: Map<string, string> | undefined = process.env.NODE_ENV === 'production' ? undefined : new Map();

  lifetimes(options: Record<string, unknown>): void {
    this.#digits.check(options);
    for (const name of LIFETIME_OPTIONS) {
      const value = options[name];
      if (typeof value === 'number' && looksLikeSeconds(value))
        this.#give('STILLWARM_HINT_MILLISECONDS', millisecondsHint(name, value));
    }
  }

  budget(maxBytes: number): void {
    if (maxBytes >= SMALLEST_USEFUL_BYTES) return;
    this.#give(
      'STILLWARM_HINT_MAX_BYTES',
      `\`maxBytes\` is ${maxBytes} bytes, which is too small to hold an entry. For megabytes write '${maxBytes}mb'.`,
    );
  }

  cookieBypass(): void {
    this.#give(
      'STILLWARM_HINT_COOKIE',
      'A request went past the cache because it has a cookie. List the cookies that sign a user in as ' +
        '`credentialCookies`, or the harmless ones in `ignoreCookies`, or cache for each user with `scope`.',
    );
  }

  miss(url: string, host: string): void {
    const hosts = this.#hosts;
    if (!hosts) return;
    const earlier = hosts.get(url);
    if (earlier === host || !LOOPBACK.test(host)) return;
    if (earlier === undefined) {
      if (hosts.size < MISSES_REMEMBERED) hosts.set(url, host);
      return;
    }
    this.#hosts = undefined;
    this.#give(
      'STILLWARM_HINT_PORT',
      'A URL missed again on another port, and the port in `Host` is part of the key. supertest takes a new one for ' +
        "each request: give it a server that is listening already, or add `.set('Host', 'localhost')`.",
    );
  }

  #give(code: string, message: string): void {
    if (this.#given.has(code)) return;
    this.#given.add(code);
    if (process.env.NODE_ENV !== 'production') warn(message, code);
  }
}
