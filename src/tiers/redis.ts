import type { RemoteTier } from '../options/remote-tier.js';
import { BareDigits } from '../support/bare-digits.js';
import { accepting, type Check, type Checks, callback, checkOptions, isText } from '../support/checks.js';
import { invalidOption } from '../support/errors.js';
import { createReporter, type Report } from '../support/report.js';
import { type Duration, duration } from '../support/units.js';
import { connectionOf, type RedisClient } from './redis/clients.js';
import type { TierSettings } from './redis/link.js';
import { RedisResponses } from './redis/responses.js';
import { RedisValues } from './redis/values.js';

export interface RedisTierOptions {
  /** Begins every key, so that apps can share a server. Default `'stillwarm:'`. */
  prefix?: string | undefined;
  /** The longest that a request waits for Redis to answer. Default `'100ms'`. */
  timeout?: Duration | undefined;
  /** How long the fleet waits for a process that died while it ran a handler. Default `'3s'`. */
  leaseTtl?: Duration | undefined;
  /** Hears of failures in `get` and `fetch`. A cache's failures go to its own `onError`. */
  onError?: ((error: Error & { code: string }) => void) | undefined;
}

/** Pass it to `createCache` as `remote`. Its methods share the app's own values, whatever `node:v8` can serialize. */
export interface RedisTier extends RemoteTier {
  /** Undefined if there is none, or Redis is out of reach. */
  get<V = unknown>(key: string): Promise<V | undefined>;
  /** Rejects if Redis is out of reach. A `ttl` of `Infinity` never expires. */
  set(key: string, value: unknown, options: { ttl: Duration }): Promise<void>;
  /** Wins over a load that is under way anywhere. Rejects if Redis is out of reach, and is then replayed. */
  delete(key: string): Promise<boolean>;
  /** The value, or else the result of one load for the whole fleet. Without Redis, it just loads. */
  fetch<V>(key: string, loader: (key: string) => V | PromiseLike<V>, options: { ttl: Duration }): Promise<V>;
}

const DEFAULTS = { prefix: 'stillwarm:', timeout: 100, leaseTtl: 3000 };

const keyText: Check<string> = accepting('a string', (value) => typeof value === 'string');

function positiveDuration(value: unknown, name: string): number {
  const milliseconds = Math.ceil(duration(value, name));
  if (milliseconds === 0 || milliseconds === Infinity)
    throw invalidOption(name, value, 'a finite duration above 0');
  return milliseconds;
}

const CHECKS = {
  // A cluster would read braces as the hash tag.
  prefix: accepting<string>('a string without braces', (value) => isText(value) && !/[{}]/.test(value)),
  timeout: positiveDuration,
  leaseTtl: positiveDuration,
  onError: callback<Report>(),
} satisfies Checks<RedisTierOptions>;

/** Makes several processes one cache, through the app's own `ioredis` or `redis` client or cluster. */
export function redisTier(client: RedisClient, options?: RedisTierOptions): RedisTier {
  const { onError, ...given } = checkOptions(options, CHECKS, 'redisTier');
  const settings: TierSettings = { ...DEFAULTS, ...given, connection: connectionOf(client) };
  const values = new RedisValues(settings, createReporter(onError));
  const digits = new BareDigits();
  digits.check(options);

  function ttlIn(lifetime: unknown): number {
    const { ttl } = checkOptions(lifetime, { ttl: duration }, 'value');
    digits.check(lifetime as object | undefined);
    return duration(ttl, 'ttl');
  }

  return {
    join: (member) => new RedisResponses(settings, member),
    get: async <V>(key: string) => (await values.get(keyText(key, 'key'))) as V | undefined,
    set: async (key, value, lifetime) => values.set(keyText(key, 'key'), value, ttlIn(lifetime)),
    delete: async (key) => values.delete(keyText(key, 'key')),
    fetch: async <V>(key: string, loader: unknown, lifetime: unknown) =>
      (await values.fetch(
        keyText(key, 'key'),
        callback<(key: string) => V>()(loader, 'loader'),
        ttlIn(lifetime),
      )) as V,
  };
}
