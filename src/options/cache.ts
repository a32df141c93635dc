import type { LifetimeOptions } from '../http/freshness.js';
import { type Persistence, persistence } from '../store/persistence.js';
import { createPolicy, type PolicyOption } from '../store/policies/index.js';
import type { Policy } from '../store/policies/policy.js';
import { booleanOf, type Checks, callback, checkOptions, flag, text } from '../support/checks.js';
import { type Clock, clock, type Now, systemClock } from '../support/clock.js';
import { invalidOption } from '../support/errors.js';
import { createReporter, type Report } from '../support/report.js';
import { budget, type Duration, duration, type Size, size } from '../support/units.js';
import { Hints } from './hints.js';
import type { RemoteTier } from './remote-tier.js';
import { remoteTier } from './remote-tier.js';
import { Warnings, warnIfClusterWorker } from './warnings.js';

export interface CacheOptions {
  /** All that the cache holds: bodies, headers, keys, indexes, markers. Default `'64mb'`. */
  maxBytes?: Size | undefined;
  /** A larger body passes through and evicts nothing. Default: an eighth of `maxBytes`. */
  maxEntryBytes?: Size | undefined;
  /** Past this, a permanent response is stored as an evictable one. Default: half of `maxBytes`. */
  maxPermanentBytes?: Size | undefined;
  /** Which entry goes when room is needed. Default `'lru'`. */
  policy?: PolicyOption | undefined;
  /** The lifetime where neither the route nor the response gives one. */
  defaultTtl?: Duration | undefined;
  /** How long after expiry a copy may stand in for a failure, where neither the route nor the response says. */
  staleIfError?: Duration | undefined;
  /** How long after expiry a copy is served while it is refreshed, where neither the route nor the response says. */
  staleWhileRevalidate?: Duration | undefined;
  /** The longest that one request waits for another's fill. Default `'10s'`. */
  waitTimeout?: Duration | undefined;
  /** Turns on `cache.tag` and `cache.track`. Before Node 24, their async context slows every promise. */
  autoTags?: boolean | undefined;
  /** Serves nothing, and works out what it would have done: see `routeReport`. A route's own option comes first. */
  dryRun?: boolean | undefined;
  /** Keeps the cache between runs: a `fileSnapshot`. */
  persist?: Persistence | undefined;
  /** Shares the cache between processes: a `redisTier`. */
  remote?: RemoteTier | undefined;
  /** The app's release. What was stored under another one is not used. */
  version?: string | undefined;
  /** The clock, for tests. */
  now?: Now | undefined;
  /** Hears of failures that the cache survived. Default: one process warning for each `code`. */
  onError?: ((error: Error & { code: string }) => void) | undefined;
}

export interface Settings {
  readonly maxBytes: number;
  readonly maxEntryBytes: number;
  readonly maxPermanentBytes: number;
  readonly createPolicy: () => Policy;
  readonly defaults: LifetimeOptions;
  readonly waitTimeout: number;
  readonly autoTags: boolean;
  readonly dryRun: boolean;
  readonly persist: Persistence | undefined;
  readonly remote: RemoteTier | undefined;
  readonly version: string | undefined;
  readonly clock: Clock;
  readonly report: Report;
  readonly hints: Hints;
  readonly warnings: Warnings;
}

const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;
const DEFAULT_WAIT_TIMEOUT = 10_000;

const CHECKS = {
  maxBytes: budget,
  maxEntryBytes: size,
  maxPermanentBytes: size,
  policy: createPolicy,
  defaultTtl: duration,
  staleIfError: duration,
  staleWhileRevalidate: duration,
  waitTimeout: duration,
  autoTags: flag,
  dryRun: flag,
  persist: persistence,
  remote: remoteTier,
  version: text,
  now: clock,
  onError: callback<Report>(),
} satisfies Checks<CacheOptions>;

export function settingsOf(options: CacheOptions | undefined): Settings {
  const checked = checkOptions(options, CHECKS, 'createCache');
  const maxBytes = checked.maxBytes ?? DEFAULT_MAX_BYTES;
  for (const name of ['maxEntryBytes', 'maxPermanentBytes'] as const) {
    if ((checked[name] ?? 0) > maxBytes) {
      throw invalidOption(name, options?.[name], `no more than maxBytes (${maxBytes})`);
    }
  }
  if (booleanOf((options?.policy as { mainExpires?: unknown } | undefined)?.mainExpires) === false) {
    throw invalidOption(
      'mainExpires',
      false,
      'true, since a response must expire when it says; see `permanent`',
    );
  }
  const policy = options?.policy;
  const hints = new Hints();
  hints.lifetimes({ ...options });
  // Digits without a unit have had their warning.
  if (!Number(options?.maxBytes) || typeof options?.maxBytes === 'number') hints.budget(maxBytes);
  if (!checked.remote) warnIfClusterWorker();
  return {
    maxBytes,
    maxEntryBytes: checked.maxEntryBytes ?? Math.floor(maxBytes / 8),
    maxPermanentBytes: checked.maxPermanentBytes ?? Math.floor(maxBytes / 2),
    createPolicy: () => createPolicy(policy),
    defaults: {
      ttl: checked.defaultTtl,
      staleIfError: checked.staleIfError,
      staleWhileRevalidate: checked.staleWhileRevalidate,
    },
    waitTimeout: checked.waitTimeout ?? DEFAULT_WAIT_TIMEOUT,
    autoTags: checked.autoTags ?? false,
    dryRun: checked.dryRun ?? false,
    persist: checked.persist,
    remote: checked.remote,
    version: checked.version,
    clock: checked.now ?? systemClock(),
    report: createReporter(checked.onError),
    hints,
    warnings: new Warnings(),
  };
}
