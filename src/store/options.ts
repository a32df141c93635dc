import { BareDigits } from '../support/bare-digits.js';
import {
  amount,
  type Check,
  type Checked,
  type Checks,
  callback,
  checkOptions,
  count,
  flag,
  text,
} from '../support/checks.js';
import { clock, type Now } from '../support/clock.js';
import { invalidOption } from '../support/errors.js';
import type { Report } from '../support/report.js';
import { budget, type Duration, duration, type Size, size } from '../support/units.js';
import { type Persistence, persistence } from './persistence.js';
import { createPolicy, type PolicyOption } from './policies/index.js';
import type { RemovalReason } from './table.js';

export interface LifetimeOptions {
  /** `Infinity` never expires; `0` is stale at once. */
  ttl?: Duration | undefined;
  /** How long after expiry `fetch` may return the value when its loader fails. */
  staleIfError?: Duration | undefined;
  /** How long after expiry `fetch` returns the value at once, and loads in the background. */
  staleWhileRevalidate?: Duration | undefined;
}

/** What `configure` can change. The lifetimes are the defaults for later entries. */
export interface StoreLimits extends LifetimeOptions {
  /** Each entry then needs `bytes`, or the store `bytesOf`. */
  maxBytes?: Size | undefined;
  maxEntries?: number | undefined;
  /** A larger entry is not stored, and evicts nothing. */
  maxEntryBytes?: Size | undefined;
}

/** One of `maxBytes`, `maxEntries` and `ttl` is needed. */
export interface StoreOptions<K, V, Context = unknown> extends StoreLimits {
  /** What to charge for an entry that is set without `bytes`. */
  bytesOf?: ((value: V, key: K) => number) | undefined;
  /** Keys with the same result are one key. Without it, keys compare as in a `Map`. */
  idOf?: ((key: K) => unknown) | undefined;
  /** Which entry goes when room is needed. Default `'lru'`. */
  policy?: PolicyOption | undefined;
  /** For a `fetch` that brings none. */
  loader?: Loader<K, V, Context> | undefined;
  /** After this long a load is aborted and rejects, and the next caller starts another. Default: none. */
  loadTimeout?: Duration | undefined;
  /** Called once the operation that removed the entry is complete, so it may use the store. */
  onRemove?: ((value: V, key: K, reason: RemovalReason) => void) | undefined;
  /** Hears of failures that no caller does. Default: one warning for each `code`. */
  onError?: ((error: Error & { code: string }) => void) | undefined;
  /** Keeps the entries between runs. */
  persist?: Persistence | undefined;
  /** The app's release. A snapshot of another one is not used. */
  version?: string | undefined;
  /** The clock, for tests. */
  now?: Now | undefined;
}

export interface SetOptions<K = unknown, V = unknown> extends LifetimeOptions {
  /** Keeps the expiry and permanence of the fresh entry that this one replaces, if there is one. */
  keepTtl?: boolean | undefined;
  bytes?: Size | undefined;
  /** Never expires and is never evicted, but counts against the bounds. */
  permanent?: boolean | undefined;
  /** What the value took to make, in any one unit, for `gdsf`. Default 1. */
  cost?: number | undefined;
  /** Called if the entry is removed because its time, stale windows included, is up. */
  onExpire?: ((value: V, key: K) => void) | undefined;
}

/** What a loader is told, and how it answers beyond the value. */
export interface Load<K, V, Context> {
  /** The value that the store still holds for the key, fresh or not. */
  readonly previous: V | undefined;
  /** From the caller that started the load. */
  readonly context: Context | undefined;
  /** Aborts once every caller who waited has, or at `loadTimeout`. */
  readonly signal: AbortSignal;
  /** How the value will be stored. The loader may change it. */
  readonly options: SetOptions<K, V>;
}

export type Loader<K, V, Context = unknown> = (key: K, load: Load<K, V, Context>) => V | PromiseLike<V>;

export interface ReadOptions {
  /** Accepts a value that has expired and is still held. */
  stale?: boolean | undefined;
}

export interface GetOptions extends ReadOptions {
  /** Starts a fresh entry's lifetime again. */
  renew?: boolean | undefined;
}

export interface WalkOptions extends ReadOptions {
  /** Begins with the safest entry rather than the next victim. */
  reverse?: boolean | undefined;
}

/** For the options of single calls, which have no store at hand to remember a warning. */
const digitsInCalls = /* @__PURE__ */ new BareDigits();

function hinted(check: Check<number>): Check<number> {
  return (value, name) => {
    digitsInCalls.checkOne(name, value);
    return check(value, name);
  };
}

const byteLimit: Check<number> = (value, name) => (value === Infinity ? value : budget(value, name));

const LIFETIME_CHECKS = {
  ttl: hinted(duration),
  staleIfError: hinted(duration),
  staleWhileRevalidate: hinted(duration),
} satisfies Checks<LifetimeOptions>;

export const LIMIT_CHECKS = {
  maxBytes: hinted(byteLimit),
  maxEntries: count,
  maxEntryBytes: hinted(size),
  ...LIFETIME_CHECKS,
} satisfies Checks<StoreLimits>;

export const SET_CHECKS = {
  ...LIFETIME_CHECKS,
  keepTtl: flag,
  bytes: size,
  permanent: flag,
  cost: amount,
  onExpire: callback<(value: unknown, key: unknown) => void>(),
} satisfies Checks<SetOptions>;

export const READ_CHECKS = { stale: flag } satisfies Checks<ReadOptions>;
export const GET_CHECKS = { stale: flag, renew: flag } satisfies Checks<GetOptions>;
export const WALK_CHECKS = { stale: flag, reverse: flag } satisfies Checks<WalkOptions>;

/** Elsewhere 0 often means no limit, and here it would fail every load. */
function timeLimit(value: unknown, name: string): number {
  const limit = duration(value, name);
  if (limit === 0)
    throw invalidOption(name, value, "a duration above 0, such as '10s', or Infinity for none");
  return limit;
}

const STORE_CHECKS = {
  maxBytes: byteLimit,
  maxEntries: count,
  maxEntryBytes: size,
  ttl: duration,
  staleIfError: duration,
  staleWhileRevalidate: duration,
  bytesOf: callback<(value: unknown, key: unknown) => number>(),
  idOf: callback<(key: unknown) => unknown>(),
  policy: createPolicy,
  loader: callback<Loader<unknown, unknown, unknown>>(),
  loadTimeout: timeLimit,
  onRemove: callback<(value: unknown, key: unknown, reason: RemovalReason) => void>(),
  onError: callback<Report>(),
  persist: persistence,
  version: text,
  now: clock,
} satisfies Checks<StoreOptions<unknown, unknown>>;

export type Limits = Checked<typeof LIMIT_CHECKS>;
export type Placement = Checked<typeof SET_CHECKS>;
export type StoreSettings = Checked<typeof STORE_CHECKS>;

/** Most calls give only a size, which is quicker to see than to check in general. */
export function placementOf(options: SetOptions<never, never> | undefined): Placement {
  if (typeof options?.bytes !== 'number' || !Number.isInteger(options.bytes) || options.bytes < 0) {
    return checkOptions(options, SET_CHECKS, 'set');
  }
  for (const name in options) if (name !== 'bytes') return checkOptions(options, SET_CHECKS, 'set');
  return options as Placement;
}

export function storeSettingsOf(options: unknown): StoreSettings {
  const settings = checkOptions(options, STORE_CHECKS, 'Store');
  if ((settings.maxBytes ?? settings.maxEntries ?? settings.ttl) === undefined) {
    throw invalidOption('Store options', options, 'at least one of maxBytes, maxEntries and ttl');
  }
  new BareDigits().check(options as object);
  return settings;
}
