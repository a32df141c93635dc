import type { HeaderMap } from '../http/headers.js';
import type { ResponseRecord } from '../memory/response-record.js';
import type { RemoteTier } from '../options/remote-tier.js';
import type { Moment, ReadSince } from '../purge/moment.js';
import type { DatedPurge } from '../purge/purge.js';
import type { Report } from '../support/report.js';

/** One process's cache, as the tier sees it. */
export interface Member {
  readonly version: string | undefined;
  readonly report: Report;
  /** The longest that a fill keeps others waiting. */
  readonly waitTimeout: number;
  /** Whether it tracks values, and so needs a `moment` from before its first fill. */
  readonly tracksValues: boolean;
  /** Another process has purged. */
  onPurge(purge: DatedPurge): void;
  /** Purges may have been missed: since the start if `isFirst`, else while the tier was out of reach. */
  onGap(isFirst: boolean): void;
}

export interface Query {
  readonly key: string;
  /** Normalised, as in `Address`. */
  readonly path: string;
  readonly headers: HeaderMap;
  /**
   * Whether to ask for the exclusive lease: to be the one process that runs the handler, or else wait for that
   * process.
   */
  readonly exclusive: boolean;
  /** How long to wait for the holder of the exclusive lease. */
  readonly patience: number;
  isCancelled(): boolean;
  /** Offers a record that no purge has removed. True ends the search. */
  accept(record: ResponseRecord, softPurgedAt: number | undefined): boolean;
}

export interface Lookup<T = Lease> {
  /** Another process held the exclusive lease at some point. */
  readonly waited: boolean;
  /** That process still held the lease when `patience` ran out. */
  readonly timedOut: boolean;
  /** Undefined if a record was accepted, or the tier is out of reach. */
  readonly lease: T | undefined;
}

/**
 * The right to store one response made from now on. A purge or a newer response voids the lease. While a lease is
 * exclusive, other processes wait for its response. Call `store` or `release`, once.
 */
export interface Lease {
  /**
   * Stores the record for `keepFor` milliseconds. For `aloneFor` milliseconds, other processes then run the handler
   * without waiting for each other. `replaced` is a purge of the fresh copies that they hold, and the promise
   * rejects only if that purge fails. `since` says when each tag's data was read. A purge of the tag after that
   * moment voids the lease, even if this process has not heard of the purge yet.
   */
  store(
    record: ResponseRecord,
    keepFor: number,
    aloneFor: number,
    replaced?: DatedPurge,
    since?: ReadSince,
  ): Promise<unknown>;
  release(aloneFor: number): void;
}

/** A member's link to its tier. Only `purge` rejects. */
export interface Remote {
  /** Resolves once the tier has answered, or has had long enough to. */
  readonly ready: Promise<void>;
  /** How far this process has followed the fleet's purges. */
  readonly position: string | undefined;
  readonly moment: Moment;
  /** False while any part of the tier is out of reach. */
  readonly isUp: boolean;
  /** False while asking would only cost time, or if a purge by `aliasPath` would miss a record at `path`. */
  isUsable(path: string, aliasPath?: string): boolean;
  seek(query: Query): Promise<Lookup>;
  /** Resolves to the number of records hit. With `everywhere`, only once every live process has applied it. */
  purge(purge: DatedPurge, everywhere?: boolean): Promise<number>;
  /** Undefined unless the tier still knows every purge since `position`. */
  purgesSince(position: string): Promise<DatedPurge[] | undefined>;
  close(): Promise<void>;
}

export function join(tier: RemoteTier, member: Member): Remote {
  return tier.join(member as never) as Remote;
}
