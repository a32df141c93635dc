import type { Fleet } from '../fleet/fleet.js';
import type { Forwarded } from '../http/cache-status.js';
import { hitStatus } from '../http/cache-status.js';
import type { Lifetime } from '../http/freshness.js';
import { hostOf } from '../http/key.js';
import { FAILURE_STATUSES } from '../http/storability.js';
import type { VaryNames } from '../http/vary.js';
import { NO_VARY, variantOf, varyNames } from '../http/vary.js';
import type { Entries } from '../memory/entries.js';
import type { Entry } from '../memory/entry.js';
import type { Markers } from '../memory/markers.js';
import type { Settings } from '../options/cache.js';
import type { Route } from '../options/route.js';
import { compileRoute } from '../options/route.js';
import { survive } from '../support/report.js';
import type { AutoTags } from '../tags/auto-tags.js';
import type { Bypass } from '../telemetry/detail.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { ActiveFills } from './active-fills.js';
import type { Arrival } from './arrival.js';
import type { HandlerEtags } from './etags.js';
import type { FillOutcomes, Followers } from './fill-outcomes.js';
import { Miss } from './miss.js';
import { Pass } from './pass.js';
import type { Refresh } from './refresh.js';
import { startRefresh } from './refresh.js';
import type { Replies } from './replies.js';
import type { Reply } from './reply.js';
import { collapsedStatus, NOBODY_LISTENS } from './reply.js';
import { isUsable, mayQueue } from './usability.js';
import { Visit } from './visit.js';
import type { Release, WaitingList } from './waiting-list.js';
import { RETRY } from './waiting-list.js';
import type { Warming } from './warming.js';
import type { Writes } from './write.js';

/** What the engine tells an adapter to do with a request. */
export type Step = Reply | Pass | Miss | Refresh;

interface Parts {
  readonly settings: Settings;
  readonly entries: Entries;
  readonly markers: Markers;
  readonly fills: ActiveFills;
  readonly outcomes: FillOutcomes;
  readonly replies: Replies;
  readonly etags: HandlerEtags;
  readonly writes: Writes;
  readonly warming: Warming;
  readonly fleet: Fleet | undefined;
  readonly telemetry: Telemetry;
  readonly autoTags: AutoTags | undefined;
  /** Takes over an admitted request whose route is in a dry run. */
  readonly trial: (visit: Visit) => Pass;
}

/** A request that memory could not answer at once. */
interface Wait {
  readonly why: Forwarded;
  /** On the monotonic clock: waiting takes real time, whatever `now` says. */
  readonly deadline: number;
  /** The reason that is reported if a stale copy stands in at the deadline. */
  readonly staleUse: 'wait-timeout' | 'stale-if-slow';
  /** What a response that was not stored turned out to vary on. */
  vary: VaryNames;
  /** How many other requests' handler calls this request has waited for. */
  rounds: number;
}

type Next = Step | Promise<Step>;

/** Purges and hang-ups could otherwise send a request to the back of the queue for ever. */
const MAX_ROUNDS = 2;

/** One request's way through the cache, from top to bottom. `Miss` takes over once the handler runs. */
export class Engine {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  route(options: unknown): Route {
    const route = compileRoute(options, this.#parts.settings.dryRun);
    this.#parts.settings.hints.lifetimes({ ...(options as object) });
    return route;
  }

  /** A promise only if the request has to wait. Never throws or rejects. */
  handle(route: Route, arrival: Arrival): Next {
    const visit = new Visit(route, arrival, this.#parts.settings.warnings);
    if (this.#parts.warming.isOn) this.#parts.warming.recognize(visit);
    try {
      this.#parts.etags.restore(visit);
      const bypass = visit.admit();
      if (bypass) return this.#pass(visit, bypass);
      if (!route.dryRun) return this.#lookUp(visit);
      return visit.isGone ? this.#pass(visit, 'client-gone') : visit.forwardAs(this.#parts.trial(visit));
    } catch (error) {
      return this.#passAfter(error, visit);
    }
  }

  /** `wait` is given if the request has waited already. */
  #lookUp(visit: Visit, wait?: Wait): Next {
    const { entries, writes, settings } = this.#parts;
    if (writes.holds(visit)) return this.#pass(visit, 'write-pending');
    const now = settings.clock.now();
    const entry = entries.find(visit.key, visit.headers, now);
    const lifetime = entry?.lifetimeFor(visit);
    if (!entry || !lifetime) return this.#miss(visit, undefined, now, wait);
    if (!isUsable(entry, lifetime, visit, now)) return this.#miss(visit, entry, now, wait);
    if (!visit.errand) entries.touch(entry);
    return this.#serve(visit, entry, lifetime, now, wait?.rounds ? wait.why : undefined);
  }

  /** `collapsed` is why the request was forwarded, if it has waited for another's handler call. */
  #serve(
    visit: Visit,
    entry: Entry,
    lifetime: Lifetime,
    now: number,
    collapsed: Forwarded | undefined,
  ): Next {
    const { replies } = this.#parts;
    const remaining = lifetime.fresh - (now - entry.bornAt);
    if (remaining <= 0) return this.#serveAndRefresh(visit, entry, now, remaining);
    const reply = collapsed
      ? replies.fresh(entry, visit, now, 'coalesced', collapsedStatus(collapsed))
      : replies.fresh(entry, visit, now, 'hit', hitStatus(remaining));
    return 'kind' in reply ? reply : reply.then((coded) => coded ?? this.#standAside(visit));
  }

  #serveAndRefresh(visit: Visit, entry: Entry, now: number, remaining: number): Reply | Refresh {
    const { fills, fleet, replies, settings } = this.#parts;
    const stale = replies.stale(entry, visit, now, remaining);
    if (visit.partial || visit.isGone || entry.isBackingOff(now)) return stale;

    const listKey = this.#listKey(visit, NO_VARY);
    const running = fills.waitingList(listKey);
    if (running && now - running.openedAt < settings.waitTimeout) return stale;
    const miss = new Miss(this.#parts, visit, 'stale', entry, { list: fills.openList(listKey, now) });
    const start = (): Promise<boolean> =>
      startRefresh(miss, visit, fleet, () => entry.backOff(settings.clock.now()));
    return { kind: 'refresh', stale, miss: visit.forwardAs(miss).asRefresh(), start };
  }

  #miss(visit: Visit, previous: Entry | undefined, now: number, waited: Wait | undefined): Next {
    const { fills, markers, replies } = this.#parts;
    const marker = markers.get(visit.key, now);
    if (marker === 'inner-layer' && !previous) return this.#pass(visit, marker);
    // The response's `close` event may have come and gone, and nothing would then end the fill.
    if (visit.isGone) return this.#pass(visit, 'client-gone');

    const wait = waited ?? this.#planWait(visit, previous, now);
    const isHopeless = wait.staleUse === 'stale-if-slow' && previous?.isBackingOff(now);
    const backup = isHopeless && replies.backup(visit, wait.staleUse);
    if (backup) return backup;
    // A marker says that this key was not stored the last time, so the fleet has no copy and is not asked.
    if (marker && !previous && !visit.forced) return this.#forward(visit, wait, previous, {});
    if (marker || !mayQueue(visit, previous)) return this.#run(visit, wait, previous);

    const listKey = this.#listKey(visit, wait.vary);
    const list = fills.waitingList(listKey);
    if (!list || list.leader === 'overdue')
      return this.#run(visit, wait, previous, fills.openList(listKey, now));
    return wait.rounds < MAX_ROUNDS ? this.#wait(visit, wait, list) : this.#run(visit, wait, previous);
  }

  async #wait(visit: Visit, wait: Wait, list: WaitingList): Promise<Step> {
    const { replies, settings } = this.#parts;
    // If the handler is done and its body only being decoded, this request is as good as a hit.
    if (list.leader !== 'decoding') wait.rounds++;
    const isKnownSlow = list.leader === 'slow' && wait.staleUse === 'stale-if-slow';
    const release = await list.wait(isKnownSlow ? 0 : timeLeft(wait), visit.response);
    if (visit.isPastAnswering) return this.#standAside(visit);
    try {
      if (release?.next === 'retry') return this.#lookUp(visit, wait);
      if (release) return this.#afterRelease(visit, wait, release);
      const age = settings.clock.now() - list.openedAt;
      if (wait.staleUse === 'wait-timeout' || age >= settings.waitTimeout) list.leader = 'overdue';
      return replies.backup(visit, wait.staleUse) ?? this.#run(visit, wait, this.#previous(visit));
    } catch (error) {
      return this.#passAfter(error, visit);
    }
  }

  /**
   * The leader's response is not in the store. A waiting request may still get it, under the same rules on
   * credentials and variants as for a hit.
   */
  #afterRelease(visit: Visit, wait: Wait, { next, shared, status, thrown }: Release): Next {
    const { replies, settings, telemetry } = this.#parts;
    const hasFailed = next === 'fail' && (status === undefined || FAILURE_STATUSES.has(status));
    const backup = hasFailed && replies.backup(visit, 'stale-if-error', status);
    if (backup) return backup;
    if (!shared || visit.credential !== undefined) return this.#run(visit, wait, this.#previous(visit));
    if (variantOf(shared.vary, visit.headers) !== shared.variant) {
      wait.vary = [...wait.vary, ...shared.vary];
      return this.#lookUp(visit, wait);
    }
    telemetry.served(visit, 'coalesced', shared);
    return { ...replies.from(shared, visit, settings.clock.now(), collapsedStatus(wait.why)), thrown };
  }

  /**
   * Nobody in this process has a response for the request, so the fleet is asked, and then the handler. `list` is
   * given if other requests here may wait for this one.
   */
  #run(visit: Visit, wait: Wait, previous: Entry | undefined, list?: WaitingList): Next {
    const { fleet } = this.#parts;
    return fleet?.isUsable(visit)
      ? this.#askFleet(fleet, visit, wait, list)
      : this.#forward(visit, wait, previous, { list });
  }

  async #askFleet(fleet: Fleet, visit: Visit, wait: Wait, list: WaitingList | undefined): Promise<Step> {
    const { entries, fills, replies, settings, telemetry } = this.#parts;
    const isCancelled = (): boolean => visit.isPastAnswering;
    const { entry, lease, waited, timedOut } = await fleet.consult(visit, {
      exclusive: list !== undefined,
      patience: wait.rounds < MAX_ROUNDS ? timeLeft(wait) : 0,
      acceptsStale: visit.canOutliveClient,
      isCancelled,
    });
    const standDown = <T>(step: T): T => {
      lease?.release(0);
      if (list)
        fills.closeList(list, entry && !entries.holds(entry) ? { next: 'share', shared: entry } : RETRY);
      return step;
    };
    if (isCancelled()) return standDown(this.#standAside(visit));
    try {
      const lifetime = entry?.lifetimeFor(visit);
      if (entry && lifetime) {
        if (!visit.errand) telemetry.remoteHits++;
        standDown(undefined);
        return this.#serve(visit, entry, lifetime, settings.clock.now(), waited ? wait.why : undefined);
      }
      const backup = timedOut && wait.rounds < MAX_ROUNDS && replies.backup(visit, wait.staleUse);
      return backup ? standDown(backup) : this.#forward(visit, wait, this.#previous(visit), { list, lease });
    } catch (error) {
      return standDown(this.#passAfter(error, visit));
    }
  }

  #forward(visit: Visit, { why }: Wait, previous: Entry | undefined, followers: Followers): Step {
    // The answer to a HEAD or a range request cannot be stored, and there is no stale copy to fall back on.
    if (visit.partial && !previous && !visit.forced) return this.#pass(visit, visit.partial);
    if (!previous) this.#parts.settings.hints.miss(visit.url, hostOf(visit.headers));
    const reason = previous && !visit.forced ? 'stale' : why;
    return visit.forwardAs(new Miss(this.#parts, visit, reason, previous, followers)).start();
  }

  /** For a request whose client left, or whose head outer middleware sent, while it waited. */
  #standAside(visit: Visit): Step {
    return visit.isOver ? NOBODY_LISTENS : this.#pass(visit, 'head-sent');
  }

  #pass(visit: Visit, why: Bypass): Pass {
    return visit.forwardAs(new Pass(this.#parts, visit, why));
  }

  #passAfter(error: unknown, visit: Visit): Pass {
    return this.#pass(visit, survive(error, this.#parts.settings.report));
  }

  #planWait(visit: Visit, previous: Entry | undefined, now: number): Wait {
    const { entries, settings } = this.#parts;
    const { staleIfSlow = Infinity } = visit.route;
    const isImpatient = staleIfSlow < settings.waitTimeout && !visit.forced && previous?.backsUp(visit, now);
    const absence = entries.hasVariants(visit.key) ? 'vary-miss' : 'uri-miss';
    return {
      why: visit.forced ? 'request' : previous ? 'stale' : absence,
      deadline: performance.now() + (isImpatient ? staleIfSlow : settings.waitTimeout),
      staleUse: isImpatient ? 'stale-if-slow' : 'wait-timeout',
      vary: NO_VARY,
      rounds: 0,
    };
  }

  /** Requests share a waiting list if they agree on all that the response is known to vary on. */
  #listKey(visit: Visit, alsoVary: VaryNames): string {
    const known = this.#parts.entries.varyOf(visit.key);
    if (known.length + visit.vary.length + alsoVary.length === 0) return visit.key;
    return visit.key + variantOf(varyNames([...known, ...visit.vary, ...alsoVary]), visit.headers);
  }

  /** The entry that this request could have had, were it fresh. */
  #previous(visit: Visit): Entry | undefined {
    const { entries, settings } = this.#parts;
    const entry = entries.find(visit.key, visit.headers, settings.clock.now());
    return entry?.lifetimeFor(visit) && entry;
  }
}

function timeLeft({ deadline }: Wait): number {
  return Math.max(deadline - performance.now(), 0);
}
