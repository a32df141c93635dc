import type { Fleet } from '../fleet/fleet.js';
import type { Ticket } from '../fleet/remote.js';
import { type Forwarded, hitStatus } from '../http/cache-status.js';
import { preferredCoding } from '../http/coding.js';
import type { Lifetime } from '../http/freshness.js';
import { FAILURE_STATUSES } from '../http/storability.js';
import { NO_VARY, type VaryNames, variantOf, varyNames } from '../http/vary.js';
import { pendingCopy } from '../memory/copies.js';
import type { Entry } from '../memory/entry.js';
import { survive } from '../options/callbacks.js';
import { compileRoute, type Route } from '../options/route.js';
import type { Bypass } from '../telemetry/detail.js';
import { Fill } from './fill.js';
import { type Flight, type Landing, RETRY } from './flight.js';
import { Pass } from './pass.js';
import { backupReply, codedReplyFrom, collapsedStatus, NOBODY_LISTENS, replyFrom } from './reply.js';
import type { Services } from './services.js';
import type { Reply, Step } from './steps.js';
import { type RawRequest, Visit } from './visit.js';

/** A request that memory could not answer. */
interface Miss {
  readonly why: Forwarded;
  /** On the monotonic clock: waiting takes real time, whatever `now` says. */
  readonly since: number;
  /** How long it may wait in all, and what it says if a stale copy then stands in. */
  readonly patience: number;
  readonly excuse: 'wait-timeout' | 'stale-if-slow';
  /** What a response that was not stored turned out to vary on. */
  readonly vary: VaryNames;
}

type Next = Step | Promise<Step>;

/** One request's way through the cache, from top to bottom. `Fill` takes over once the handler runs. */
export class Engine {
  readonly services: Services;

  constructor(services: Services) {
    this.services = services;
  }

  route(options: unknown): Route {
    const route = compileRoute(options);
    this.services.settings.hints.lifetimes({ ...(options as object) });
    return route;
  }

  /** A promise only if the request has to wait. Never throws or rejects. */
  handle(route: Route, context: unknown, request: RawRequest, url: string): Next {
    const visit = new Visit(route, context, request, url);
    try {
      const bypass = visit.admit();
      return bypass ? this.#pass(visit, bypass) : this.#lookUp(visit);
    } catch (error) {
      return this.#passAfter(error, visit);
    }
  }

  /** `waited` is given if the request has been through a wait already. */
  #lookUp(visit: Visit, waited?: Miss): Next {
    const { entries } = this.services;
    const now = this.services.now();
    const entry = entries.find(visit.key, visit.headers, now);
    const lifetime = entry?.lifetimeFor(visit);
    if (!entry || !lifetime) return this.#miss(visit, undefined, now, waited);
    if (visit.forced || !entry.isServable(now, lifetime)) return this.#miss(visit, entry, now, waited);
    entries.touch(entry);
    return this.#serve(visit, entry, lifetime, now, waited);
  }

  #serve(visit: Visit, entry: Entry, lifetime: Lifetime, now: number, waited: Miss | undefined): Next {
    const remaining = lifetime.fresh - (now - entry.bornAt);
    if (remaining <= 0) return this.#serveAndRefresh(visit, entry, now, remaining);
    this.services.telemetry.served(visit, waited ? 'coalesced' : 'hit', entry);
    return codedReplyFrom(
      this.services,
      entry,
      visit,
      now,
      waited ? collapsedStatus(waited.why) : hitStatus(remaining),
    );
  }

  #serveAndRefresh(visit: Visit, entry: Entry, now: number, remaining: number): Reply {
    const { fills, settings, telemetry } = this.services;
    telemetry.servedStale(visit, 'stale-while-revalidate', entry);
    const reply = replyFrom(entry, visit, now, `${hitStatus(remaining)}; detail=stale-while-revalidate`);
    // This client does not wait for a compressed copy, but the next may find one.
    const coding = entry.compressible ? preferredCoding(visit.headers) : undefined;
    if (coding) pendingCopy(this.services, entry, coding);
    if (visit.partial || visit.isGone || entry.isBackingOff(now)) return reply;

    const flightKey = this.#flightKey(visit, NO_VARY);
    const flight = fills.flight(flightKey);
    if (flight && now - flight.startedAt < settings.waitTimeout) return reply;
    const refresh = new Fill(this.services, visit, 'stale', entry, fills.launch(flightKey, now));
    return { ...reply, refresh: visit.forwardAs(refresh).asRefresh() };
  }

  #miss(visit: Visit, previous: Entry | undefined, now: number, waited: Miss | undefined): Next {
    const { fills, markers } = this.services;
    const marker = markers.get(visit.key, now);
    if (marker === 'inner-layer' && !previous) return this.#pass(visit, marker);
    // Its `close` may have come and gone, and nothing would then end the fill.
    if (visit.isGone) return this.#pass(visit, 'client-gone');

    const miss = waited ?? this.#describeMiss(visit, previous, now);
    const isHopeless = miss.excuse === 'stale-if-slow' && previous?.isBackingOff(now);
    const backup = isHopeless && backupReply(this.services, visit, miss.excuse);
    if (backup) return backup;
    if (marker || !mayQueue(visit, previous)) return this.#run(visit, miss, previous);

    const flightKey = this.#flightKey(visit, miss.vary);
    const flight = fills.flight(flightKey);
    if (flight && !flight.isOverdue) return this.#wait(visit, miss, flight);
    return this.#run(visit, miss, previous, fills.launch(flightKey, now));
  }

  async #wait(visit: Visit, miss: Miss, flight: Flight): Promise<Step> {
    // Its handler is done and its body only being decoded, so this request is as good as a hit.
    const isLate = flight.isLanding;
    const landing = await flight.wait(flight.isSlow && miss.excuse === 'stale-if-slow' ? 0 : timeLeft(miss));
    if (visit.isGone) return NOBODY_LISTENS;
    try {
      if (landing?.next === 'retry') return this.#lookUp(visit, isLate ? undefined : miss);
      if (landing) return this.#afterLanding(visit, miss, landing);
      const age = this.services.now() - flight.startedAt;
      flight.isOverdue ||= miss.excuse === 'wait-timeout' || age >= this.services.settings.waitTimeout;
      return backupReply(this.services, visit, miss.excuse) ?? this.#run(visit, miss, this.#previous(visit));
    } catch (error) {
      return this.#passAfter(error, visit);
    }
  }

  /** The response is not in the store. If it may be shared all the same, that is on the store's terms. */
  #afterLanding(visit: Visit, miss: Miss, { shared, status, thrown }: Landing): Next {
    const hasFailed = status !== undefined && FAILURE_STATUSES.has(status);
    const backup = hasFailed && backupReply(this.services, visit, 'stale-if-error', status);
    if (backup) return backup;
    if (!shared || visit.credential !== undefined) return this.#run(visit, miss, this.#previous(visit));
    if (variantOf(shared.vary, visit.headers) !== shared.variant) {
      return this.#lookUp(visit, { ...miss, vary: [...miss.vary, ...shared.vary] });
    }
    this.services.telemetry.served(visit, 'coalesced', shared);
    return { ...replyFrom(shared, visit, this.services.now(), collapsedStatus(miss.why)), thrown };
  }

  /** Nobody in this process has the response for it. `flight` is given if others here wait for this request. */
  #run(visit: Visit, miss: Miss, previous: Entry | undefined, flight?: Flight): Next {
    const { fleet } = this.services;
    return fleet?.isUsable(visit)
      ? this.#askFleet(fleet, visit, miss, flight)
      : this.#fill(visit, miss, previous, flight);
  }

  async #askFleet(fleet: Fleet, visit: Visit, miss: Miss, flight: Flight | undefined): Promise<Step> {
    const { entries, fills, telemetry } = this.services;
    const consultation = { wantsLease: flight !== undefined, patience: timeLeft(miss), acceptsStale: true };
    const { entry, ticket, waited, timedOut } = await fleet.consult(visit, consultation);
    const standDown = (): void => {
      ticket?.release(0);
      if (flight)
        fills.land(flight, entry && !entries.holds(entry) ? { next: 'share', shared: entry } : RETRY);
    };
    try {
      const lifetime = entry?.lifetimeFor(visit);
      if (entry && lifetime && !visit.isGone) {
        telemetry.remoteHits++;
        standDown();
        return this.#serve(visit, entry, lifetime, this.services.now(), waited ? miss : undefined);
      }
      const reply = visit.isGone
        ? NOBODY_LISTENS
        : timedOut && backupReply(this.services, visit, miss.excuse);
      if (!reply) return this.#fill(visit, miss, this.#previous(visit), flight, ticket);
      standDown();
      return reply;
    } catch (error) {
      standDown();
      return this.#passAfter(error, visit);
    }
  }

  #fill(visit: Visit, { why }: Miss, previous: Entry | undefined, flight?: Flight, ticket?: Ticket): Step {
    // Its answer cannot be stored, and there is no copy to fall back on.
    if (visit.partial && !previous) return this.#pass(visit, visit.partial);
    const fill = new Fill(
      this.services,
      visit,
      previous && !visit.forced ? 'stale' : why,
      previous,
      flight,
      ticket,
    );
    return visit.forwardAs(fill);
  }

  #pass(visit: Visit, why: Bypass): Pass {
    return visit.forwardAs(new Pass(this.services, visit, why));
  }

  #passAfter(error: unknown, visit: Visit): Pass {
    return this.#pass(visit, survive(error, this.services.settings.report));
  }

  #describeMiss(visit: Visit, previous: Entry | undefined, now: number): Miss {
    const { entries, settings } = this.services;
    const { staleIfSlow = Infinity } = visit.route;
    const isImpatient = staleIfSlow < settings.waitTimeout && !visit.forced && previous?.backsUp(visit, now);
    const absence = entries.hasVariants(visit.key) ? 'vary-miss' : 'uri-miss';
    return {
      why: visit.forced ? 'request' : previous ? 'stale' : absence,
      since: performance.now(),
      patience: isImpatient ? staleIfSlow : settings.waitTimeout,
      excuse: isImpatient ? 'stale-if-slow' : 'wait-timeout',
      vary: NO_VARY,
    };
  }

  /** Requests share a flight if they agree on all that the response is known to vary on. */
  #flightKey(visit: Visit, alsoVary: VaryNames): string {
    const vary = varyNames([...this.services.entries.varyOf(visit.key), ...visit.vary, ...alsoVary]);
    return visit.key + variantOf(vary, visit.headers);
  }

  /** The entry that this request could have had, were it fresh. */
  #previous(visit: Visit): Entry | undefined {
    const entry = this.services.entries.find(visit.key, visit.headers, this.services.now());
    return entry?.lifetimeFor(visit) && entry;
  }
}

/** Nobody should queue for a response that probably cannot be shared. */
function mayQueue({ credential, partial, forced, route }: Visit, previous: Entry | undefined): boolean {
  if (partial || forced || (credential !== undefined && !previous)) return false;
  return route.ttl !== 0 || Boolean(route.staleWhileRevalidate);
}

function timeLeft({ since, patience }: Miss): number {
  return Math.max(since + patience - performance.now(), 0);
}
