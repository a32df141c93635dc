import type { Address } from '../http/address.js';
import { usefulAge } from '../http/freshness.js';
import type { HeaderMap } from '../http/headers.js';
import type { Entries } from '../memory/entries.js';
import type { Entry, Reader } from '../memory/entry.js';
import { entryOf, type ResponseRecord, recordOf } from '../memory/response-record.js';
import type { Settings } from '../options/cache.js';
import type { ReadSince } from '../purge/moment.js';
import { keyPurge } from '../purge/purge.js';
import type { Lease, Lookup, Remote } from './remote.js';

/** A request, as far as the fleet cares. */
interface Seeker extends Reader {
  readonly address: Address;
  readonly alias: Address | undefined;
  readonly key: string;
  readonly url: string;
  readonly headers: HeaderMap;
  readonly forced: boolean;
  readonly lead: number;
}

export interface Consultation {
  readonly exclusive: boolean;
  readonly patience: number;
  /** Whether a copy in its `staleWhileRevalidate` window will do. */
  readonly acceptsStale: boolean;
  isCancelled(): boolean;
}

export interface EntryLookup extends Lookup {
  /** An entry that answers the request. It is in memory too, unless there was no room. */
  readonly entry: Entry | undefined;
}

/** The response cache's side of `remote`: turns requests into queries, and records into entries. */
export class Fleet {
  readonly #remote: Remote;
  readonly #entries: Entries;
  readonly #settings: Settings;

  constructor(remote: Remote, entries: Entries, settings: Settings) {
    this.#remote = remote;
    this.#entries = entries;
    this.#settings = settings;
  }

  isUsable(request: Seeker): boolean {
    return this.#remote.isUsable(request.address.path, request.alias?.path);
  }

  /** Brings the fleet's copy into memory, fresh or not. Never rejects. */
  async consult(
    request: Seeker,
    { exclusive, patience, acceptsStale, isCancelled }: Consultation,
  ): Promise<EntryLookup> {
    let entry: Entry | undefined;
    const lookup = await this.#remote.seek({
      key: request.key,
      path: request.address.path,
      headers: request.headers,
      exclusive,
      patience,
      isCancelled,
      accept: (record, softPurgedAt) => {
        const now = this.#settings.clock.now();
        const best = this.#adopt(request, record, softPurgedAt, now);
        const lifetime = request.forced ? undefined : best.lifetimeFor(request);
        if (!lifetime) return false;
        if (acceptsStale ? best.isServable(now, lifetime) : now - best.bornAt < lifetime.fresh - request.lead)
          entry = best;
        return entry !== undefined;
      },
    });
    return { ...lookup, entry };
  }

  /** Hands on how a fill ended. `entry` is its response, if that may be stored. */
  settle(
    lease: Lease | undefined,
    request: Seeker,
    aloneFor: number,
    entry: Entry | undefined,
    since?: ReadSince,
  ): void {
    const { clock, report } = this.#settings;
    // Only memory keeps an entry for the sake of revalidation.
    const keepFor = entry ? entry.bornAt + usefulAge(entry.lifetime, false) - clock.now() : 0;
    // After a forced refresh, other processes hold a copy that is still fresh. Only a purge makes them look again.
    const replaced = entry && request.forced ? { purge: keyPurge(request), date: clock.wall() } : undefined;
    if (lease && entry && keepFor > 0) {
      lease.store(recordOf(entry, clock), keepFor, aloneFor, replaced, since).catch(report);
    } else {
      lease?.release(aloneFor);
      if (replaced) this.#remote.purge(replaced).catch(report);
    }
  }

  /**
   * Returns the fleet's record or memory's own entry, whichever stays fresh longer. If the record wins, memory keeps
   * it.
   */
  #adopt(
    { key, headers }: Seeker,
    record: ResponseRecord,
    softPurgedAt: number | undefined,
    now: number,
  ): Entry {
    const { clock, maxEntryBytes } = this.#settings;
    const entry = entryOf(record, clock);
    // The clock of the process that purged may be ahead.
    if (softPurgedAt !== undefined) entry.softPurge(Math.min(softPurgedAt - clock.toDate(), now));
    const own = this.#entries.find(key, headers, now);
    if (own && own.bornAt + own.lifetime.fresh >= entry.bornAt + entry.lifetime.fresh) return own;
    if (entry.deadAt > now && entry.body.length <= maxEntryBytes) this.#entries.add(entry, headers, now);
    return entry;
  }
}
