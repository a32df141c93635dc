import type { Settings } from '../options/cache.js';
import { DistinctPurges } from '../purge/distinct-purges.js';
import type { DatedPurge } from '../purge/purge.js';
import { PurgeSet } from '../purge/purge-set.js';
import { type Keeper, keep, type Persistence } from '../store/persistence.js';
import { RESTORE_BATCH } from '../store/restore.js';
import { forEachInTurns, nextTurn } from '../support/timers.js';
import type { Entries } from './entries.js';
import type { Entry } from './entry.js';
import { INDEX_BYTES } from './footprint.js';
import { entryOf, type ResponseRecord, recordOf } from './response-record.js';

/** What a remote tier knows of the fleet's purges. */
interface PurgeHistory {
  readonly position: string | undefined;
  purgesSince(position: string): Promise<DatedPurge[] | undefined>;
}

/** The response cache's side of `persist`. */
export class PersistedEntries {
  readonly keeper: Keeper<DatedPurge>;
  readonly #entries: Entries;
  readonly #settings: Settings;
  readonly #remote: PurgeHistory | undefined;
  /** While the snapshot loads: the purges that each of its entries must be checked against. */
  #purges: PurgeSet<DatedPurge> | undefined = undefined;
  #distinct: DistinctPurges | undefined = undefined;

  constructor(
    entries: Entries,
    settings: Settings,
    where: Persistence,
    remote: PurgeHistory | undefined,
    forget: () => void,
  ) {
    this.#entries = entries;
    this.#remote = remote;
    this.#settings = settings;
    this.keeper = keep<ResponseRecord, DatedPurge>(where, {
      kind: 'responses',
      version: settings.version,
      report: settings.report,
      save: () => this.#save(),
      // Another process held the snapshot until now. This process has not heard of that one's purges, so nothing in
      // memory may stay, or get into the file.
      succeed: forget,
      position: () => remote?.position,
      load: (records, purges, position) =>
        this.#load(records, purges, position).finally(() => {
          this.#purges = this.#distinct = undefined;
        }),
    });
    entries.onChange = () => this.keeper.changed();
  }

  get isLoading(): boolean {
    return this.keeper.mayLoad;
  }

  /** Resolves once the purge would outlast a crash. */
  revoke(dated: DatedPurge): Promise<void> {
    this.note(dated);
    return this.keeper.revoke(dated);
  }

  /** For another process's purge, which the remote tier will tell of again after a restart. */
  note(dated: DatedPurge): void {
    if (this.#distinct?.isNew(dated)) this.#purges?.add(dated);
  }

  *#save(): Iterable<ResponseRecord | undefined> {
    for (const entry of this.#entries.ranked()) yield entry && recordOf(entry, this.#settings.clock);
  }

  async #load(
    records: AsyncIterable<ResponseRecord>,
    earlier: readonly DatedPurge[],
    position: string | undefined,
  ): Promise<void> {
    const { clock, maxEntryBytes } = this.#settings;
    const purges = new PurgeSet<DatedPurge>();
    this.#purges = purges;
    this.#distinct = new DistinctPurges();
    const isAlone = !this.#remote && position === undefined;
    const missed = isAlone ? [] : position && (await this.#remote?.purgesSince(position));
    // There is no telling what the fleet has purged since.
    if (!missed) return;
    await forEachInTurns(
      [...earlier, ...missed].sort((a, b) => a.date - b.date),
      (dated) => this.note(dated),
    );

    const selection = this.#entries.selection();
    for await (const record of records) {
      const entry = entryOf(record, clock);
      const isWanted = this.#survives(entry, purges) && record.body.length <= maxEntryBytes;
      if (isWanted && entry.deadAt > clock.now()) selection.offer(entry, entry.bytes + INDEX_BYTES);
    }
    for (const [i, entry] of selection.inOrder().entries()) {
      // Checked again, for the purges that were made while the rest of the snapshot was read.
      if (this.#survives(entry, purges)) this.#entries.restore(entry, clock.now());
      if (i % RESTORE_BATCH === RESTORE_BATCH - 1) await nextTurn();
    }
  }

  /** Applies the soft purges to an entry that is not stored yet. False if a hard one covers it. */
  #survives(entry: Entry, purges: PurgeSet<DatedPurge>): boolean {
    for (const { purge, date } of purges.covering(entry)) {
      // A purged body should not stay on the disk.
      this.keeper.changed();
      if (!purge.soft) return false;
      entry.softPurge(date - this.#settings.clock.toDate());
    }
    return true;
  }
}
