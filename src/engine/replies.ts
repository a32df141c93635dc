import { forwardStatus, hitStatus } from '../http/cache-status.js';
import { filterHeaders, mapOf } from '../http/content.js';
import { type OwnLifetime, ownLifetimeOf, redated, renewedAge } from '../http/downstream.js';
import type { HeaderList, HeaderMap } from '../http/headers.js';
import type { Compressor } from '../memory/copies.js';
import type { Deliveries } from '../memory/deliveries.js';
import type { Entries } from '../memory/entries.js';
import type { Copy, Entry } from '../memory/entry.js';
import type { Clock } from '../support/clock.js';
import { isServed } from '../support/connection.js';
import type { StaleUse } from '../telemetry/detail.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Reply } from './reply.js';
import { codingFor, replyFrom } from './reply.js';
import { grantCacheControl } from './terms.js';
import type { Visit } from './visit.js';
import type { Warming } from './warming.js';

interface Parts {
  readonly entries: Entries;
  readonly compressor: Compressor;
  readonly deliveries: Deliveries;
  readonly telemetry: Telemetry;
  readonly warming: Warming;
  readonly clock: Clock;
}

/** Answers from entries: picks the coding, and counts what was served. */
export class Replies {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Counts no request. */
  from(entry: Entry, visit: Visit, now: number, cacheStatus: string | undefined, copy?: Copy): Reply {
    const { entries, deliveries, telemetry, warming } = this.#parts;
    if (!entry.account) entries.assign(entry, telemetry.routes.of(visit, entry.status));
    const reply = replyFrom(entry, visit, now, cacheStatus, copy);
    if (warming.isOn && !copy && cacheStatus && entries.holds(entry)) warming.visited(visit, entry, false);
    if (!copy && deliveries.isWorthTracking(reply.body) && isServed(visit.request) && !visit.isGone)
      deliveries.track(entry, entries.holds(entry), visit.response);
    if (visit.route.cacheControl === undefined || reply.status === 416 || !entries.holds(entry)) return reply;
    const amend = (final: HeaderMap): HeaderList => {
      // Outer middleware may have put a response of its own in the reply's place.
      const { statusCode } = visit.response;
      const cacheControl =
        statusCode === reply.status || statusCode === 304 ? grantCacheControl(visit, final) : undefined;
      return cacheControl === undefined ? [] : ['Cache-Control', cacheControl];
    };
    return { ...reply, amend };
  }

  /** A promise if the compressed copy is just being made. Undefined if outer middleware has answered by then. */
  fresh(
    entry: Entry,
    visit: Visit,
    now: number,
    outcome: 'hit' | 'coalesced',
    cacheStatus: string,
  ): Reply | Promise<Reply | undefined> {
    const reply = this.#renewed(this.from(entry, visit, now, cacheStatus), entry, visit, now);
    const isWhole = reply.body === entry.body && reply.status === entry.status;
    const pending = isWhole ? this.#requestCopy(entry, visit) : undefined;
    if (!pending) {
      this.#parts.telemetry.served(visit, outcome, entry);
      return reply;
    }
    return pending.then((copy) => {
      if (visit.response.headersSent) return undefined;
      this.#parts.telemetry.served(visit, outcome, entry);
      return copy ? this.#renewed(this.from(entry, visit, now, cacheStatus, copy), entry, visit, now) : reply;
    });
  }

  /**
   * For an entry in its `staleWhileRevalidate` window. This client does not wait for a compressed copy, but the next
   * client may find one.
   */
  stale(entry: Entry, visit: Visit, now: number, remaining: number): Reply {
    this.#parts.telemetry.servedStale(visit, 'stale-while-revalidate', entry);
    this.#requestCopy(entry, visit);
    return this.from(entry, visit, now, `${hitStatus(remaining)}; detail=stale-while-revalidate`);
  }

  /** The stale copy, if one may stand in now. It is looked up anew, so that no purge is missed. */
  backup(visit: Visit, use: StaleUse, status?: number): Reply | undefined {
    const now = this.#parts.clock.now();
    const entry = this.#parts.entries.find(visit.key, visit.headers, now);
    // A warmer must learn that the handler has failed.
    if (visit.errand || !entry?.backsUp(visit, now)) return undefined;
    this.#parts.entries.touch(entry);
    this.#parts.telemetry.servedStale(visit, use, entry);
    const failure = status === undefined ? '' : `; fwd-status=${status}`;
    return this.from(entry, visit, now, `${forwardStatus('stale')}${failure}; detail=${use}`);
  }

  /** See `renewedAge`. Outer middleware may set the lifetime as the head leaves, so the first such hit waits to see it. */
  #renewed(reply: Reply, entry: Entry, { route }: Visit, now: number): Reply {
    const age = now - entry.bornAt;
    if (age < 1000 || (route.ttl === undefined && !route.permanent && !reply.amend)) return reply;
    const { clock } = this.#parts;
    const renew = (own: OwnLifetime): Reply => {
      const renewed = renewedAge(own, age, entry.lifetime.fresh - age);
      if (renewed === undefined) return reply;
      return {
        ...reply,
        age: `${Math.floor(renewed / 1000)}`,
        headers: redated(reply.headers, clock.wall() - renewed),
      };
    };
    if (entry.ownLifetime) return renew(entry.ownLifetime);
    const amend = (final: HeaderMap): HeaderList => {
      const changes = reply.amend?.(final) ?? [];
      const sent = { ...mapOf(entry.headers), ...final, ...mapOf(changes), age: undefined };
      entry.ownLifetime = ownLifetimeOf(sent, clock.wall());
      const renewed = renew(entry.ownLifetime);
      if (renewed === reply) return changes;
      const isOwnExpiry = final.expires === mapOf(reply.headers).expires;
      const dates = filterHeaders(
        renewed.headers,
        (name) => name === 'date' || (name === 'expires' && isOwnExpiry),
      );
      return [...changes, ...dates, 'Age', `${renewed.age}`];
    };
    return { ...reply, amend };
  }

  #requestCopy(entry: Entry, visit: Visit): Promise<Copy | undefined> | undefined {
    const coding = codingFor(entry, visit);
    return coding && this.#parts.compressor.request(entry, coding);
  }
}
