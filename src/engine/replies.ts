import { forwardStatus, hitStatus } from '../http/cache-status.js';
import type { Compressor } from '../memory/copies.js';
import type { Entries } from '../memory/entries.js';
import type { Copy, Entry } from '../memory/entry.js';
import type { Clock } from '../support/clock.js';
import type { StaleUse } from '../telemetry/detail.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Reply } from './reply.js';
import { codingFor, replyFrom } from './reply.js';
import type { Visit } from './visit.js';

/** Answers from entries: picks the coding, and counts what was served. */
export class Replies {
  readonly #entries: Entries;
  readonly #compressor: Compressor;
  readonly #telemetry: Telemetry;
  readonly #clock: Clock;

  constructor(entries: Entries, compressor: Compressor, telemetry: Telemetry, clock: Clock) {
    this.#entries = entries;
    this.#compressor = compressor;
    this.#telemetry = telemetry;
    this.#clock = clock;
  }

  /** A promise if the compressed copy is just being made. Undefined if outer middleware has answered by then. */
  fresh(
    entry: Entry,
    visit: Visit,
    now: number,
    outcome: 'hit' | 'coalesced',
    cacheStatus: string,
  ): Reply | Promise<Reply | undefined> {
    const reply = replyFrom(entry, visit, now, cacheStatus);
    const isWhole = reply.body === entry.body && reply.status === entry.status;
    const pending = isWhole ? this.#requestCopy(entry, visit) : undefined;
    if (!pending) {
      this.#telemetry.served(visit, outcome, entry);
      return reply;
    }
    return pending.then((copy) => {
      if (visit.response.headersSent) return undefined;
      this.#telemetry.served(visit, outcome, entry);
      return copy ? replyFrom(entry, visit, now, cacheStatus, copy) : reply;
    });
  }

  /** For an entry in its `staleWhileRevalidate` window. This client waits for no copy, but the next may find one. */
  stale(entry: Entry, visit: Visit, now: number, remaining: number): Reply {
    this.#telemetry.servedStale(visit, 'stale-while-revalidate', entry);
    this.#requestCopy(entry, visit);
    return replyFrom(entry, visit, now, `${hitStatus(remaining)}; detail=stale-while-revalidate`);
  }

  /** The stale copy, if one may stand in now. It is looked up anew, so that no purge is missed. */
  backup(visit: Visit, use: StaleUse, status?: number): Reply | undefined {
    const now = this.#clock.now();
    const entry = this.#entries.find(visit.key, visit.headers, now);
    if (!entry?.backsUp(visit, now)) return undefined;
    this.#entries.touch(entry);
    this.#telemetry.servedStale(visit, use, entry);
    const failure = status === undefined ? '' : `; fwd-status=${status}`;
    return replyFrom(entry, visit, now, `${forwardStatus('stale')}${failure}; detail=${use}`);
  }

  #requestCopy(entry: Entry, visit: Visit): Promise<Copy | undefined> | undefined {
    const coding = codingFor(entry, visit);
    return coding && this.#compressor.request(entry, coding);
  }
}
