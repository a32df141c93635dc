import { mkdir, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { DistinctPurges } from '../../purge/distinct-purges.js';
import type { DatedPurge } from '../../purge/purge.js';
import type { Keeper, Source } from '../../store/persistence.js';
import { StillwarmError } from '../../support/errors.js';
import { startTimer, type Timer } from '../../support/timers.js';
import { type Codec, encodeRecord, RESPONSE, VALUE } from '../record-format.js';
import { hasTooManyPurges } from './appended-purges.js';
import { type Extent, foreign, MANIFEST } from './layout.js';
import { Lock } from './lock.js';
import { readSnapshot, type SnapshotContents } from './reader.js';
import { RETRY_MS, SaveSchedule } from './schedule.js';
import { findPurges, leavePurges } from './stray-purges.js';
import { appendPurges, NextSnapshot, syncDirectory } from './writer.js';

const CODECS: Record<Source<unknown>['kind'], Codec<unknown>> = { responses: RESPONSE, values: VALUE };

/** Loads one snapshot file, saves it after changes, and keeps purges from being undone by it. */
export class FileKeeper implements Keeper<DatedPurge> {
  readonly loaded: Promise<void>;
  readonly #path: string;
  readonly #schedule: SaveSchedule;
  readonly #source: Source<unknown, DatedPurge>;
  readonly #lock: Lock;

  /** Only an owner writes. One that is `waiting` keeps trying for the lock. */
  #role: 'waiting' | 'owner' | 'none' = 'waiting';
  /** Undefined while there is no file. */
  #extent: Extent | undefined = undefined;
  #appended = new DistinctPurges();
  #isChanged = false;
  /** For the next save, or the next try for the lock. Set until that begins, so only one is ever queued. */
  #timer: Timer | undefined = undefined;
  #closed: Promise<void> | undefined = undefined;
  /** Saves run one after another, and so do changes to the file in place. A purge does not wait for a save. */
  #saves: Promise<unknown>;
  #changes: Promise<unknown>;
  /** Purges that will be written together, and those that the save under way has to carry. */
  #batch: { purges: DatedPurge[]; written: Promise<void> } | undefined = undefined;
  #sinceSaveBegan: DatedPurge[] | undefined = undefined;

  constructor(path: string, saveDelay: number | undefined, source: Source<unknown, DatedPurge>) {
    this.#path = path;
    this.#schedule = new SaveSchedule(saveDelay);
    this.#source = source;
    this.#lock = new Lock(path);
    this.loaded = this.#takeOver(true);
    this.#saves = this.loaded;
    this.#changes = this.loaded;
  }

  get mayLoad(): boolean {
    return this.#role === 'waiting';
  }

  /** The timer is not restarted, so constant traffic cannot put a save off. */
  changed(): void {
    this.#isChanged = true;
    if (!this.#timer && this.#role === 'owner') this.#wakeAfter(this.#schedule.delay);
  }

  revoke(purge: DatedPurge): Promise<void> {
    this.#sinceSaveBegan?.push(purge);
    if (!this.#batch) {
      const purges: DatedPurge[] = [];
      this.#batch = { purges, written: this.#change(() => this.#record(purges)) };
    }
    this.#batch.purges.push(purge);
    return this.#batch.written;
  }

  close(): Promise<void> {
    clearTimeout(this.#timer);
    this.#closed ??= this.#saves
      .then(() => this.#tryForLock())
      .then(() => this.#save())
      .then(() =>
        this.#change(() => {
          this.#role = 'none';
          return this.#lock.release();
        }),
      )
      .catch((error: unknown) => this.#report('could not be unlocked', error));
    return this.#closed;
  }

  #wakeAfter(delay: number): void {
    clearTimeout(this.#timer);
    if (this.#closed) return;
    const timer = startTimer(delay, () => {
      // The save that this one waited behind may have failed, and set a later time.
      this.#saves = this.#saves.then(() => (this.#timer === timer ? this.#wake() : undefined));
    });
    this.#timer = timer;
  }

  async #wake(): Promise<void> {
    await this.#tryForLock();
    if (this.#role !== 'owner') return;
    const { pauseLeft } = this.#schedule;
    if (!this.#isChanged) this.#timer = undefined;
    else if (pauseLeft > 0) this.#wakeAfter(pauseLeft);
    else await this.#save();
  }

  async #tryForLock(): Promise<void> {
    if (this.#role === 'waiting') await this.#change(() => this.#takeOver(false));
  }

  async #takeOver(isStart: boolean): Promise<void> {
    try {
      await mkdir(dirname(this.#path), { recursive: true, mode: 0o700 });
      await this.#lock.acquire();
    } catch (error) {
      if (isStart) this.#report('is neither loaded nor saved until its lock can be had', error);
      this.#wakeAfter(RETRY_MS);
      return;
    }
    try {
      if (!isStart) this.#source.succeed?.();
      const strays = await findPurges(this.#path);
      this.#extent = await readSnapshot(this.#path, (contents) => this.#load(contents, strays.purges));
      if (!this.#extent) await this.#remove();
      else if (strays.purges?.length) await this.#append(this.#extent, strays.purges);
      await strays.discard();
      this.#role = 'owner';
      // The last run may have saved a moment ago.
      this.#schedule.wrote(this.#extent?.purges ?? 0);
      if (this.#isChanged) this.changed();
      this.#boundPurges();
    } catch (error) {
      this.#role = 'none';
      this.#report(
        'is left as it is, and nothing is saved until it is moved away and the app restarted',
        error,
      );
      await this.#lock.release().catch(() => {});
    }
  }

  async #load(
    { manifest, extent, purges, entries, verify }: SnapshotContents,
    strays: DatedPurge[] | undefined,
  ): Promise<Extent | undefined> {
    const { kind, version } = this.#source;
    if (manifest.kind !== kind) throw foreign(`It holds ${manifest.kind}, not ${kind}`);
    if (!strays || manifest.version !== version) {
      // It is about to be removed, which a file that cannot be read never is.
      await verify();
      return undefined;
    }
    this.#appended = new DistinctPurges(purges);
    await this.#source.load(
      entries(CODECS[kind]),
      [...purges, ...strays, ...(this.#batch?.purges ?? [])],
      manifest.position,
    );
    return extent;
  }

  async #save(): Promise<void> {
    this.#timer = undefined;
    if (this.#role !== 'owner') return;
    this.#isChanged = false;
    const purges: DatedPurge[] = [];
    let next: NextSnapshot | undefined;
    try {
      await this.#confirmLock();
      const file = await NextSnapshot.create(this.#path);
      next = file;
      this.#sinceSaveBegan = purges;
      await file.write(this.#records());
      await this.#change(async () => {
        await this.#confirmLock();
        const appended = new DistinctPurges();
        this.#extent = await file.publish(appended.add(purges));
        this.#appended = appended;
        this.#boundPurges();
      });
    } catch (error) {
      await next?.discard();
      this.#report('could not be saved', error);
      this.#isChanged = true;
      this.#wakeAfter(this.mayLoad ? RETRY_MS : Math.max(this.#schedule.delay, RETRY_MS));
    }
    this.#sinceSaveBegan = undefined;
    if (next) this.#schedule.wrote(next.length);
  }

  *#records(): Iterable<Buffer[]> {
    const { kind, version, report } = this.#source;
    yield encodeRecord(MANIFEST, { kind, version, position: this.#source.position?.() });
    for (const entry of this.#source.save()) {
      try {
        yield entry === undefined ? [] : encodeRecord(CODECS[kind], entry);
      } catch (error) {
        if (!(error instanceof StillwarmError)) throw error;
        report(error);
        // Nothing to write, but it counts towards the work of this turn.
        yield [];
      }
    }
  }

  async #record(purges: DatedPurge[]): Promise<void> {
    this.#batch = undefined;
    try {
      if (this.#role !== 'owner' || !(await this.#lock.isHeld())) {
        await leavePurges(this.#path, purges).catch((error) => this.#unlessNoSnapshot(error));
      } else if (this.#extent) {
        await this.#append(this.#extent, purges);
      }
    } catch (error) {
      throw this.#describe(
        'could not record a purge, which is in force but may not outlast a restart',
        error,
      );
    }
  }

  /** If the purges cannot be added to the snapshot, it is the snapshot that goes. */
  async #append(extent: Extent, purges: DatedPurge[]): Promise<void> {
    const added = this.#appended.add(purges);
    if (added.length === 0) return;
    this.#extent = await appendPurges(this.#path, extent, added).catch((error: unknown) => {
      // If the file cannot be removed either, a repeat of these must not pass for written.
      this.#appended = new DistinctPurges();
      this.#report('could not record a purge, and is removed', error);
      this.changed();
      return this.#remove();
    });
    // A save under way is about to shed them.
    if (!this.#sinceSaveBegan) this.#boundPurges();
  }

  #boundPurges(): void {
    if (this.#extent && hasTooManyPurges(this.#extent)) this.changed();
  }

  async #unlessNoSnapshot(error: unknown): Promise<void> {
    if ((await stat(this.#path).catch(() => undefined))?.isFile()) throw error;
  }

  async #remove(): Promise<undefined> {
    await rm(this.#path, { force: true });
    await syncDirectory(this.#path);
    this.#extent = undefined;
  }

  async #confirmLock(): Promise<void> {
    if (await this.#lock.isHeld()) return;
    this.#role = 'waiting';
    throw new StillwarmError(
      'ERR_STILLWARM_SNAPSHOT_LOCKED',
      'Its lock was removed or taken by another process',
    );
  }

  #change(job: () => Promise<void>): Promise<void> {
    const done = this.#changes.then(job);
    this.#changes = done.catch(() => {});
    return done;
  }

  #describe(outcome: string, cause: unknown): StillwarmError {
    const code = cause instanceof StillwarmError ? cause.code : 'ERR_STILLWARM_SNAPSHOT_IO';
    return new StillwarmError(code, `The snapshot ${this.#path} ${outcome}`, cause);
  }

  #report(outcome: string, cause: unknown): void {
    this.#source.report(this.#describe(outcome, cause));
  }
}
