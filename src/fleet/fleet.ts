import type { Landing } from '../engine/flight.js';
import type { Visit } from '../engine/visit.js';
import { normalPath, splitOrigin } from '../http/address.js';
import { usefulAge } from '../http/freshness.js';
import type { Entries } from '../memory/entries.js';
import type { Entry } from '../memory/entry.js';
import { MARKER_MS } from '../memory/markers.js';
import { entryOf, type ResponseRecord, recordOf } from '../memory/records.js';
import type { Settings } from '../options/cache.js';
import { keyPurge } from '../purge/purge.js';
import { softPurge } from '../purge/purge-set.js';
import type { Finding, Remote, Ticket } from './remote.js';

export interface Consultation {
  readonly wantsLease: boolean;
  readonly patience: number;
  /** Whether a copy in its `staleWhileRevalidate` window will do. */
  readonly acceptsStale: boolean;
}

export interface Advice extends Finding {
  /** One that answers the request. It is in memory too, unless it was turned away. */
  readonly entry: Entry | undefined;
}

/** Long enough for those who wait on a failed fill to notice, and no longer. */
const ALONE_AFTER_FAILURE_MS = 300;

/** The response cache's side of `remote`: turns visits into queries, and records into entries. */
export class Fleet {
  readonly remote: Remote;
  readonly #entries: Entries;
  readonly #settings: Settings;

  constructor(remote: Remote, entries: Entries, settings: Settings) {
    this.remote = remote;
    this.#entries = entries;
    this.#settings = settings;
  }

  isUsable(visit: Visit): boolean {
    return this.remote.isUsable(pathOf(visit));
  }

  /** Brings the fleet's copy into memory, fresh or not. Never rejects. */
  async consult(visit: Visit, { wantsLease, patience, acceptsStale }: Consultation): Promise<Advice> {
    let entry: Entry | undefined;
    const finding = await this.remote.seek({
      key: visit.key,
      path: pathOf(visit),
      headers: visit.headers,
      wantsLease,
      patience,
      isCancelled: () => visit.isGone,
      accept: (record, softPurgedAt) => {
        const now = this.#settings.clock.now();
        const best = this.#adopt(visit, record, softPurgedAt, now);
        const lifetime = visit.forced ? undefined : best.lifetimeFor(visit);
        if (!lifetime) return false;
        if (acceptsStale ? best.isServable(now, lifetime) : now - best.bornAt < lifetime.fresh) entry = best;
        return entry !== undefined;
      },
    });
    return { ...finding, entry };
  }

  /** Hands on how a fill ended. `entry` is its response, if that may be stored. */
  settle(ticket: Ticket | undefined, visit: Visit, landing: Landing, entry: Entry | undefined): void {
    const { clock, report } = this.#settings;
    const aloneFor =
      landing.next === 'alone' ? MARKER_MS : landing.next === 'fail' ? ALONE_AFTER_FAILURE_MS : 0;
    // Only memory keeps an entry for the sake of revalidation.
    const keepFor = entry ? entry.bornAt + usefulAge(entry.lifetime, false) - clock.now() : 0;
    // The others hold a copy that is still fresh, and would not look.
    const replaced = entry && visit.forced ? { purge: keyPurge(visit), date: clock.wall() } : undefined;
    if (ticket && entry && keepFor > 0) {
      ticket.store(recordOf(entry, clock), keepFor, aloneFor, replaced).catch(report);
    } else {
      ticket?.release(aloneFor);
      if (replaced) this.remote.purge(replaced).catch(report);
    }
  }

  /** Of the record and what memory has, the one that stays fresh longer. */
  #adopt(
    { key, headers }: Visit,
    record: ResponseRecord,
    softPurgedAt: number | undefined,
    now: number,
  ): Entry {
    const { clock, maxEntryBytes } = this.#settings;
    const entry = entryOf(record, clock);
    // The clock of the process that purged may be ahead.
    if (softPurgedAt !== undefined) softPurge(entry, Math.min(softPurgedAt - clock.toDate(), now));
    const own = this.#entries.find(key, headers, now);
    if (own && own.bornAt + own.lifetime.fresh >= entry.bornAt + entry.lifetime.fresh) return own;
    if (entry.deadAt > now && entry.body.length <= maxEntryBytes) this.#entries.add(entry, headers, now);
    return entry;
  }
}

function pathOf({ url }: Visit): string {
  return normalPath(splitOrigin(url).rest);
}
