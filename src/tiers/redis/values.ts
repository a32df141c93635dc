import type { Lookup } from '../../fleet/remote.js';
import { digest } from '../../http/digest.js';
import type { AnyDumped } from '../../store/dump.js';
import { StillwarmError } from '../../support/errors.js';
import type { Report } from '../../support/report.js';
import { decodeRecord, encodeWhole, VALUE } from '../record-format.js';
import type { Parcel, RedisLease } from './lease.js';
import { type TierSettings, unavailable } from './link.js';
import { RecordStore, type Search } from './record-store.js';
import type { Removal } from './removals.js';

const ALL_VALUES: string = digest('values');

/** How long one process waits for another's load, and keeps the others waiting for its own. */
const WAIT_MS = 10_000;
const MAX_WRITE_TRIES = 3;

/** The app's own values, as records. A value's id is its label too, which makes `delete` a purge. */
export class RedisValues {
  readonly #records: RecordStore;
  readonly #report: Report;
  readonly #fetches = new Map<string, Promise<unknown>>();

  constructor(settings: TierSettings, report: Report) {
    this.#records = new RecordStore(settings, report, () => ({
      label: ALL_VALUES,
      shard: undefined,
      facets: [],
      soft: undefined,
    }));
    this.#report = report;
  }

  async get(key: string): Promise<unknown> {
    return (await this.#seek(key, false)).found?.value;
  }

  async set(key: string, value: unknown, ttl: number): Promise<void> {
    const parcel = parcelFor(key, value, ttl);
    this.#fetches.delete(key);
    try {
      await (ttl > 0 ? this.#write(parcel) : this.delete(key));
    } catch (error) {
      // The old value must not be read as if it were current.
      this.delete(key).catch(() => {});
      throw error;
    }
  }

  async delete(key: string): Promise<boolean> {
    const id = idOf(key);
    const removal: Removal = {
      label: id,
      shard: this.#records.link.shardOf(id),
      facets: [],
      soft: undefined,
    };
    this.#fetches.delete(key);
    return (await this.#records.purge(removal)) > 0;
  }

  /** Callers in this process share one search, as processes share one load. */
  fetch(key: string, loader: (key: string) => unknown, ttl: number): Promise<unknown> {
    const running = this.#fetches.get(key);
    if (running) return running;
    const started: Promise<unknown> = this.#load(key, loader, ttl).finally(() => {
      if (this.#fetches.get(key) === started) this.#fetches.delete(key);
    });
    this.#fetches.set(key, started);
    return started;
  }

  async #write(parcel: Parcel): Promise<void> {
    for (let tries = 0; tries < MAX_WRITE_TRIES; tries++) {
      const lease = await this.#records.lease(this.#records.link.shardOf(parcel.id), parcel.id);
      if ((await lease.settle(0, parcel)) !== 'void') return;
    }
    throw unavailable(new Error('it keeps losing its keys'));
  }

  async #load(key: string, loader: (key: string) => unknown, ttl: number): Promise<unknown> {
    const { found, lease } = await this.#seek(key, true);
    if (found) return found.value;
    let parcel: Parcel | undefined;
    try {
      const value = await loader(key);
      parcel = ttl > 0 ? this.#tryParcel(key, value, ttl) : undefined;
      return value;
    } finally {
      // Not awaited: Redis being slow must not delay a value that is already here.
      lease?.settle(0, parcel).catch(() => {});
    }
  }

  #tryParcel(key: string, value: unknown, ttl: number): Parcel | undefined {
    try {
      return parcelFor(key, value, ttl);
    } catch (error) {
      if (!(error instanceof StillwarmError)) throw error;
      this.#report(error);
      return undefined;
    }
  }

  async #seek(key: string, exclusive: boolean): Promise<Lookup<RedisLease> & { found?: AnyDumped }> {
    const id = idOf(key);
    let found: AnyDumped | undefined;
    const read: Search['read'] = (data) => {
      const entry = decodeRecord(VALUE, data);
      if (entry instanceof Error) throw entry;
      if (entry.key === key) found = entry;
      return found !== undefined;
    };
    const shard = this.#records.link.shardOf(id);
    const lookup = await this.#records.seek({
      shard,
      id,
      exclusive,
      patience: WAIT_MS,
      holdFor: WAIT_MS,
      read,
    });
    return { ...lookup, ...(found && { found }) };
  }
}

function idOf(key: string): string {
  return digest(JSON.stringify(['value', key]));
}

function parcelFor(key: string, value: unknown, ttl: number): Parcel {
  const createdAt = Date.now();
  const isEndless = ttl === Infinity;
  const lifetime = { expiresAt: isEndless ? null : createdAt + ttl, ttl: isEndless ? null : ttl };
  const fields = { bytes: 0, cost: 1, permanent: false, createdAt, staleIfError: 0, staleWhileRevalidate: 0 };
  const data = encodeWhole(VALUE, { key, value, ...fields, ...lifetime });
  const id = idOf(key);
  return { id, data, labels: [id, ALL_VALUES], facets: ['value'], keepFor: ttl, staleFor: 0 };
}
