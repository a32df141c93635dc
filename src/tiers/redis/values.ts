import type { Lookup } from '../../fleet/remote.js';
import { digest } from '../../http/digest.js';
import type { AnyDumped } from '../../store/dump.js';
import { StillwarmError } from '../../support/errors.js';
import type { Report } from '../../support/report.js';
import { within } from '../../support/timers.js';
import { decodeRecord, encodeWhole, VALUE } from '../record-format.js';
import type { Parcel, RedisLease } from './lease.js';
import { type TierSettings, unavailable } from './link.js';
import { RecordStore, type Search } from './record-store.js';

const ALL_VALUES: string = digest('values');

/** How long a caller waits for another's load, in this process or any other. */
const WAIT_MS = 10_000;
const MAX_WRITE_TRIES = 3;

type Loader = (key: string) => unknown;

/** A value that Redis had, or a load that has just begun. `patience` says whether that ended within `WAIT_MS`. */
type Outcome =
  { readonly value: unknown } | { readonly load: Promise<unknown>; readonly patience: Promise<boolean> };

interface SharedSearch {
  /** How many calls of `fetch` had been made when it began. */
  readonly calls: number;
  readonly outcome: Promise<Outcome>;
}

/** The app's own values, as records. A value's id is its label too, which makes `delete` a purge. */
export class RedisValues {
  readonly #records: RecordStore;
  readonly #report: Report;
  readonly #searches = new Map<string, SharedSearch>();
  /** By key, the `patience` for this process's last load. */
  readonly #loads = new Map<string, Promise<unknown>>();
  #calls = 0;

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
    this.#overtake(key);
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
    this.#overtake(key);
    return (await this.#purge(id, id)) > 0;
  }

  /**
   * Callers in this process share one search, as processes share one load. None takes a read or a load that began
   * before its call, since another process may have deleted the value in between. Only Redis can tell.
   */
  async fetch(key: string, loader: Loader, ttl: number): Promise<unknown> {
    const call = ++this.#calls;
    for (;;) {
      const joined = this.#searches.get(key);
      const search = joined ?? this.#startSearch(key, loader, ttl);
      const outcome = await search.outcome;
      if ('load' in outcome) {
        if (!joined) return outcome.load;
        return Promise.race([
          outcome.load,
          outcome.patience.then((hasEnded) => (hasEnded ? outcome.load : loader(key))),
        ]);
      }
      if (call <= search.calls) return outcome.value;
    }
  }

  #overtake(key: string): void {
    this.#searches.delete(key);
    this.#loads.delete(key);
  }

  #purge(id: string, label: string): Promise<number> {
    return this.#records.purge({ label, shard: this.#records.link.shardOf(id), facets: [], soft: undefined });
  }

  async #write(parcel: Parcel): Promise<void> {
    // The record alone would keep out an earlier load only until it expires or is evicted.
    const loadsVoided = this.#purge(parcel.id, loadsOf(parcel.id));
    loadsVoided.catch(() => {});
    for (let tries = 0; tries < MAX_WRITE_TRIES; tries++) {
      const lease = await this.#records.lease(this.#records.link.shardOf(parcel.id), parcel.id);
      if ((await lease.settle(0, parcel)) !== 'void') return void (await loadsVoided);
    }
    throw unavailable(new Error('it keeps losing its keys'));
  }

  #startSearch(key: string, loader: Loader, ttl: number): SharedSearch {
    const run = async (): Promise<Outcome> => {
      const { found, lease } = await this.#seek(key, true);
      // Without Redis, the loads of a key take turns, so that an outage causes no stampede.
      if (!found && !lease) await this.#loads.get(key);
      if (this.#searches.get(key) === search) this.#searches.delete(key);
      if (found) return { value: found.value };
      const load = this.#load(key, loader, ttl, lease);
      let hasEnded = false;
      const ended = Promise.allSettled([load]).then(() => {
        hasEnded = true;
      });
      const patience: Promise<boolean> = within(WAIT_MS, ended).then(() => {
        if (this.#loads.get(key) === patience) this.#loads.delete(key);
        return hasEnded;
      });
      this.#loads.set(key, patience);
      return { load, patience };
    };
    const search: SharedSearch = { calls: this.#calls, outcome: run() };
    this.#searches.set(key, search);
    return search;
  }

  async #load(key: string, loader: Loader, ttl: number, lease: RedisLease | undefined): Promise<unknown> {
    let parcel: Parcel | undefined;
    try {
      const value = await loader(key);
      parcel = ttl > 0 ? this.#tryParcel(key, value, ttl) : undefined;
      return value;
    } finally {
      // Not awaited: Redis being slow must not delay a value that is already here.
      lease
        ?.settle(0, parcel && { ...parcel, since: [[loadsOf(parcel.id), lease.leaseId.turn]] })
        .catch(() => {});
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

/** A label that no record has. `set` purges it, and only loads heed that. */
function loadsOf(id: string): string {
  return digest(`loads ${id}`);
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
