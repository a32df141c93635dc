import type { HeaderMap } from '../http/headers.js';
import type { Clock } from '../support/clock.js';
import { StillwarmError } from '../support/errors.js';
import type { Report } from '../support/report.js';
import { survive } from '../support/report.js';
import type { DatedPurge, Purge, PurgeOptions, PurgeSelection } from './purge.js';
import { EVERYTHING, keyPurge, purgeEach } from './purge.js';
import type { TagLog } from './tag-log.js';
import { fittedTag } from './tags.js';
import { reportingIfUnawaited } from './watched-promise.js';

/** Each place that a purge must reach. */
interface Parts {
  readonly purgedTags: TagLog;
  readonly fills: { purge(purge: Purge): void };
  readonly values: { purge(purge: Purge): unknown } | undefined;
  readonly shadows: { purge(purge: Purge): void };
  readonly warmers: { purge(purge: Purge): void };
  readonly entries: {
    purge(purge: Purge): Promise<number>;
    withdraw(key: string, request: HeaderMap): boolean;
  };
  readonly persisted:
    | { readonly isLoading: boolean; note(dated: DatedPurge): void; revoke(dated: DatedPurge): Promise<void> }
    | undefined;
  readonly remote: { purge(dated: DatedPurge, everywhere?: boolean): Promise<number> } | undefined;
  readonly telemetry: { purged(purge: Purge, isRemote: boolean, entries: number): void };
  readonly clock: Clock;
  readonly report: Report;
}

/** Takes a purge to the fills under way, to memory and to the tiers. */
export class Purger {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** The purge takes effect in this process before the call returns. The promise is for the count, and for the tiers. */
  async purge(given: Purge, everywhere = false): Promise<number> {
    const purge = given.by === 'tag' ? { ...given, tag: fittedTag(given.tag) } : given;
    const { remote, persisted } = this.#parts;
    const dated = this.#dated(purge);
    const [here, shared = 0] = await Promise.all([
      this.#purgeMemory(purge, false),
      remote?.purge(dated, everywhere),
      persisted?.revoke(dated),
    ]);
    // Most of what memory holds is in the remote tier too.
    return Math.max(here, shared);
  }

  /** For the app, which may call it from an event listener and never look at the result. */
  purgeSelection(selection: PurgeSelection, options: PurgeOptions | undefined): Promise<number> {
    return reportingIfUnawaited(purgeEach(this, selection, options), (error) => this.#report(error));
  }

  /** Never rejects: a failure is reported, and counts no entries. */
  async purgeUnawaited(purge: Purge): Promise<number> {
    return (await this.#reportFailure(this.purge(purge))) ?? 0;
  }

  /** Removes what this request could get, so that no failure, restart or other process brings it back. */
  withdraw(request: { key: string; url: string; headers: HeaderMap }): void {
    const { entries, remote, persisted } = this.#parts;
    const wasHeld = entries.withdraw(request.key, request.headers);
    if (!wasHeld && !persisted?.isLoading) return;
    const dated = this.#dated(keyPurge(request));
    this.#reportFailure(Promise.all([persisted?.revoke(dated), wasHeld && remote?.purge(dated)]));
  }

  /** Applies another process's purge. */
  follow(dated: DatedPurge): void {
    this.#parts.persisted?.note(dated);
    this.#reportFailure(this.#purgeMemory(dated.purge, true));
  }

  /**
   * Drops all that missed purges may have covered. The first gap is the time before the start. It spares the
   * snapshot, which catches up on that time's purges by itself.
   */
  closeGap(isFirst: boolean, report: Report): void {
    if (isFirst) {
      this.forget();
      return;
    }
    this.follow(this.#dated(EVERYTHING));
    const message = 'Memory was emptied, because the remote tier has lost purges that may have covered it';
    report(new StillwarmError('ERR_STILLWARM_PURGES_MISSED', message));
  }

  /** Drops all that this process holds or is loading, and leaves the tiers as they are. */
  forget(): void {
    this.#reportFailure(this.#sweep(EVERYTHING));
  }

  async #purgeMemory(purge: Purge, isRemote: boolean): Promise<number> {
    const hits = await this.#sweep(purge);
    this.#parts.telemetry.purged(purge, isRemote, hits);
    return hits;
  }

  async #sweep(purge: Purge): Promise<number> {
    const { purgedTags, values, fills, entries, shadows, warmers } = this.#parts;
    purgedTags.record(purge);
    // Values come first, because a listener that is called below may begin a load that reads them.
    const valuesSwept = values?.purge(purge);
    fills.purge(purge);
    const entriesSwept = entries.purge(purge);
    shadows.purge(purge);
    warmers.purge(purge);
    const [hits] = await Promise.all([entriesSwept, valuesSwept]);
    return hits;
  }

  #dated(purge: Purge): DatedPurge {
    return { purge, date: this.#parts.clock.wall() };
  }

  #reportFailure<T>(work: Promise<T>): Promise<T | undefined> {
    return work.catch((error: unknown) => void this.#report(error));
  }

  #report(error: unknown): void {
    const { report } = this.#parts;
    if (error instanceof StillwarmError) report(error);
    else survive(error, report);
  }
}
