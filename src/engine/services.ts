import type { Cache } from '../cache.js';
import { Fleet } from '../fleet/fleet.js';
import { join, type RemoteTier } from '../fleet/remote.js';
import { Entries } from '../memory/entries.js';
import { Markers } from '../memory/markers.js';
import type { DatedPurge } from '../memory/records.js';
import { CacheSnapshot } from '../memory/snapshot.js';
import type { Settings } from '../options/cache.js';
import { survive } from '../options/callbacks.js';
import { EVERYTHING, keyPurge, type Purge } from '../purge/purge.js';
import type { Now } from '../support/clock.js';
import { StillwarmError } from '../support/errors.js';
import { within } from '../support/timers.js';
import { Telemetry, type Tier } from '../telemetry/telemetry.js';
import { Fills } from './fills.js';
import type { Visit } from './visit.js';

/** The state that all the requests of one cache share, and the operations that reach every part of it. */
export class Services {
  readonly settings: Settings;
  readonly now: Now;
  readonly telemetry: Telemetry;
  readonly markers: Markers;
  readonly entries: Entries;
  readonly fills: Fills;
  readonly fleet: Fleet | undefined;
  readonly #snapshot: CacheSnapshot | undefined;

  constructor(given: Settings, cache: Cache) {
    const { maxBytes, remote, persist } = given;
    this.telemetry = new Telemetry(cache);
    const settings = { ...given, report: this.telemetry.watching(given.report) };
    this.settings = settings;
    this.now = settings.clock.now;
    this.markers = new Markers(maxBytes, this.now);
    this.entries = new Entries(settings, Math.max(maxBytes - this.markers.bytes, 0), this.telemetry);
    this.fills = new Fills(maxBytes);
    this.fleet = remote && this.#joinFleet(remote);
    this.#snapshot =
      persist && new CacheSnapshot(this.entries, this.#settingsFor('persist'), persist, this.fleet?.remote);
  }

  /** Takes effect here before it returns. The promise is for the count, and for the tiers. */
  async purge(purge: Purge): Promise<number> {
    const dated = this.#dated(purge);
    const [here, shared = 0] = await Promise.all([
      this.#purgeMemory(purge, false),
      this.fleet?.remote.purge(dated),
      this.#snapshot?.revoke(dated),
    ]);
    // Most of what memory holds is in the remote tier too.
    return Math.max(here, shared);
  }

  purgeUnawaited(purge: Purge): void {
    this.#reportFailure(this.purge(purge));
  }

  /** Removes what this request could get, so that no failure, restart or other process brings it back. */
  withdraw(visit: Visit): void {
    const wasHeld = this.entries.withdraw(visit.key, visit.headers);
    if (!wasHeld && !this.#snapshot?.isLoading) return;
    const dated = this.#dated(keyPurge(visit));
    this.#reportFailure(
      Promise.all([this.#snapshot?.revoke(dated), wasHeld && this.fleet?.remote.purge(dated)]),
    );
  }

  async ready(): Promise<void> {
    await Promise.all([this.#snapshot?.keeper.loaded, this.fleet?.remote.ready]);
  }

  async close(): Promise<void> {
    await within(this.settings.waitTimeout, this.fills.idle());
    await this.#snapshot?.keeper.close();
    await this.fleet?.remote.close();
  }

  #joinFleet(tier: RemoteTier): Fleet {
    const { version, report, waitTimeout } = this.#settingsFor('remote');
    const onPurge = (dated: DatedPurge): void => {
      this.#snapshot?.note(dated);
      this.#reportFailure(this.#purgeMemory(dated.purge, true));
    };
    // A snapshot has its own account of the time before the start.
    const onGap = (isFirst: boolean): void => {
      if (isFirst) {
        this.#reportFailure(this.#sweep(EVERYTHING));
        return;
      }
      onPurge(this.#dated(EVERYTHING));
      const message = 'Memory was emptied, because the remote tier has lost purges that may have covered it';
      report(new StillwarmError('ERR_STILLWARM_PURGES_MISSED', message));
    };
    return new Fleet(
      join(tier, { version, report, waitTimeout, onPurge, onGap }),
      this.entries,
      this.settings,
    );
  }

  #settingsFor(tier: Tier): Settings {
    return { ...this.settings, report: this.telemetry.watchingTier(tier, this.settings.report) };
  }

  async #purgeMemory(purge: Purge, isRemote: boolean): Promise<number> {
    const hits = await this.#sweep(purge);
    this.telemetry.purged(purge, isRemote, hits);
    return hits;
  }

  #sweep(purge: Purge): Promise<number> {
    this.fills.notePurge(purge);
    return this.entries.purge(purge);
  }

  #dated(purge: Purge): DatedPurge {
    return { purge, date: this.settings.clock.wall() };
  }

  #reportFailure(work: Promise<unknown>): void {
    const { report } = this.settings;
    work.catch((error: unknown) =>
      error instanceof StillwarmError ? report(error) : survive(error, report),
    );
  }
}
