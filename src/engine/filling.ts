import type { Ticket } from '../fleet/remote.js';
import { BODILESS_STATUSES } from '../http/content.js';
import type { HeaderMap, ResponseHead } from '../http/headers.js';
import { WITHDRAWING_STATUSES } from '../http/storability.js';
import { type VaryNames, variantOf } from '../http/vary.js';
import type { Entry, Terms } from '../memory/entry.js';
import { survive } from '../options/callbacks.js';
import type { Purge } from '../purge/purge.js';
import { withinTagLimits } from '../purge/tags.js';
import { BYPASSES, type NotStored, type Refusal } from '../telemetry/detail.js';
import { BodyCapture } from './body.js';
import { Draft } from './draft.js';
import { ALONE, type Flight, type Landing, RETRY } from './flight.js';
import { PurgeWatch } from './purge-watch.js';
import type { Services } from './services.js';
import type { Produced } from './steps.js';
import { prohibitionFor, termsFor } from './terms.js';
import type { Visit } from './visit.js';

/** Refusals that say nothing about the responses that other requests for the key will get. */
const ABOUT_THIS_REQUEST: ReadonlySet<Refusal | undefined> = new Set([
  'credentials',
  'head',
  'range',
  'fault',
]);

/**
 * The store's side of a fill: judges the response, collects it, stores it and releases the waiters. It settles
 * once, and what comes after that is ignored.
 */
export class Filling {
  /** The response, while it is being kept. */
  draft: Draft | undefined = undefined;
  refusal: Refusal | undefined = undefined;
  isSettled = false;
  onSettled: (() => void) | undefined = undefined;

  readonly #services: Services;
  readonly #visit: Visit;
  readonly #previous: Entry | undefined;
  readonly #flight: Flight | undefined;
  readonly #startedAt: number;
  readonly #startedTick: number = performance.now();
  readonly #purges: PurgeWatch;
  #capture: BodyCapture | undefined = undefined;
  #committed = false;
  /** The handler's status, and how long it took to give one. */
  #answer: { readonly status: number; readonly took: number } | undefined = undefined;
  /** The headers that ruled the response out. */
  #rejected: HeaderMap | undefined = undefined;
  #ticket: Ticket | undefined = undefined;

  constructor(services: Services, visit: Visit, previous: Entry | undefined, flight: Flight | undefined) {
    this.#services = services;
    this.#visit = visit;
    this.#previous = previous;
    this.#flight = flight;
    this.#startedAt = services.settings.clock.now();
    this.#purges = new PurgeWatch(visit, previous?.tags);
    services.fills.add(visit.key, this);
  }

  /** A request with credentials is not expected to, unless the response was public the last time. */
  get couldFill(): boolean {
    return this.#visit.credential === undefined || this.#previous !== undefined;
  }

  /** The remote tier's leave to store the response there too. */
  hold(ticket: Ticket | undefined): void {
    if (this.isSettled) ticket?.release(0);
    else this.#ticket = ticket;
  }

  answered(status: number): void {
    try {
      this.#answer = { status, took: this.#elapsed() };
      // It settled while the handler ran, when there was no time to report yet.
      if (this.isSettled) this.#reportFill(this.refusal);
    } catch (error) {
      this.fail(error);
    }
  }

  /** `confirmed` is the entry whose body the response has, if the handler answered 304. */
  judge(produced: Produced, confirmed?: Entry): void {
    const visit = this.#visit;
    const { fills, settings } = this.#services;
    if (this.isSettled) {
      this.#withdrawIfRevoked(prohibitionFor(visit, produced.headers), produced.status);
      return;
    }
    const verdict = withTagsOf(
      confirmed,
      termsFor(visit, produced, settings, this.#startedAt, this.#answer?.took ?? 0),
    );
    const terms = typeof verdict === 'string' ? undefined : verdict;
    if (typeof verdict === 'string') {
      if (!this.#sharesFailure(produced)) {
        this.#reject(verdict, produced);
        return;
      }
      this.refusal = verdict;
    } else if (this.#purges.wasOvertaken(verdict.tags)) {
      this.refuse('purged', RETRY);
      return;
    }
    this.draft = new Draft(visit, settings, produced, terms, confirmed);
    if (confirmed) return;
    this.#capture = new BodyCapture(fills, settings.maxEntryBytes, this.draft.declaredLength);
    const overLimit = this.#capture.open();
    if (overLimit) this.refuse(overLimit);
  }

  write(chunk: Uint8Array): void {
    const capture = this.#capture;
    if (!capture || !this.draft || this.draft.body || BODILESS_STATUSES.has(this.draft.produced.status))
      return;
    const refusal = capture.add(chunk);
    if (refusal) this.refuse(refusal);
    else if (capture.isFull) this.end();
  }

  end(): void {
    const { draft } = this;
    if (!draft || draft.body) return;
    // `close` comes late: a handler that saw the connection break may have ended its body early.
    if (this.#visit.isGone) {
      this.abort();
      return;
    }
    draft.body = this.#capture?.finish();
    if (draft.body) this.#completeIfReady();
    else this.refuse('incomplete');
  }

  inspect(headers: HeaderMap): void {
    if (!this.draft) return;
    const prohibition = prohibitionFor(this.#visit, headers);
    if (prohibition) this.#reject(prohibition, { status: this.draft.produced.status, headers });
    else this.draft.noteVary(headers);
  }

  /** No more headers will be added. */
  commit(): void {
    if (this.#committed) return;
    this.#committed = true;
    if (this.draft) this.#completeIfReady();
    else this.refuse('raw-response');
  }

  abort(): void {
    if (!this.#committed || !this.draft?.body) this.refuse('incomplete', RETRY);
  }

  notePurge(purge: Purge): void {
    if (this.#purges.isOvertakenBy(purge)) this.refuse('purged', RETRY);
  }

  refuse(refusal: Refusal, landing: Landing = ALONE): void {
    if (this.isSettled) return;
    this.refusal = refusal;
    this.#settle(landing);
  }

  /** The handler has not run, and need not. */
  cancel(): void {
    if (this.isSettled) return;
    this.refusal = 'superseded';
    this.#release(RETRY);
  }

  fail(error: unknown): void {
    this.refuse(survive(error, this.#services.settings.report));
  }

  /** The cache's own clock may be a test's, and the system's counts only whole milliseconds. */
  #elapsed(): number {
    const ticks = performance.now() - this.#startedTick;
    const byClock = this.#services.now() - this.#startedAt;
    return byClock > ticks + 1 ? byClock : ticks;
  }

  #sharesFailure({ status, headers }: Produced): boolean {
    const visit = this.#visit;
    const isWanted = status >= 500 && (this.#flight?.waiters ?? 0) > 0;
    return isWanted && visit.credential === undefined && !prohibitionFor(visit, headers);
  }

  /** The response itself rules out storing it. */
  #reject(refusal: Refusal, { status, headers }: ResponseHead): void {
    this.#rejected = headers;
    this.#withdrawIfRevoked(refusal, status);
    if (refusal === 'credentials' && this.#visit.credential === 'cookie')
      this.#services.settings.hints.cookieBypass();
    this.refuse(refusal, status >= 500 ? { next: 'fail', status } : ALONE);
  }

  /** So that a later failure cannot bring back what the app has taken away. */
  #withdrawIfRevoked(refusal: Refusal | undefined, status: number): void {
    const revokes = WITHDRAWING_STATUSES.has(status) || refusal === 'private' || refusal === 'no-store';
    if (!revokes || status >= 500 || !this.couldFill) return;
    this.#supersedeEarlier(this.#services.entries.varyOf(this.#visit.key));
    this.#services.withdraw(this.#visit);
  }

  #completeIfReady(): void {
    const { draft } = this;
    if (!draft?.body || !this.#committed) return;
    try {
      const result = draft.finish(draft.body);
      if (result instanceof Promise) {
        if (this.#flight) this.#flight.isLanding = true;
        result.then((entry) => this.#complete(entry, draft)).catch((error: unknown) => this.fail(error));
      } else {
        this.#complete(result, draft);
      }
    } catch (error) {
      this.fail(error);
    }
  }

  #complete(entry: Entry | Refusal, { terms, produced }: Draft): void {
    const { entries, markers, settings } = this.#services;
    if (this.isSettled || typeof entry === 'string') {
      this.refuse(entry as Refusal);
    } else if (!terms) {
      this.#settle({ next: 'fail', status: entry.status, shared: entry, thrown: produced.thrown });
    } else {
      const now = settings.clock.now();
      this.#supersedeEarlier(entry.vary);
      const isStored = entries.add(entry, this.#visit.headers, now);
      if (entry.isServable(now)) {
        markers.delete(entry.key);
        this.#settle(isStored ? RETRY : { next: 'share', shared: entry }, entry);
      } else {
        this.#settle(ALONE, entry);
      }
    }
  }

  /** A slower run that began earlier must not put its older response over this one. */
  #supersedeEarlier(vary: VaryNames): void {
    const { key, headers } = this.#visit;
    for (const earlier of this.#services.fills.before(key, this)) {
      if (variantOf(vary, earlier.#visit.headers) === variantOf(vary, headers))
        earlier.refuse('superseded', RETRY);
    }
  }

  #settle(landing: Landing, entry?: Entry): void {
    const { entries, telemetry } = this.#services;
    const reason = entry && entries.holds(entry) ? undefined : (this.refusal ?? 'no-room');
    this.#release(landing, entry);
    // The inner layer accounts for that request.
    if (this.refusal === 'inner-layer') return;
    if (reason)
      telemetry.notStored(this.#visit, reason, { status: this.#answer?.status, headers: this.#rejected });
    this.#reportFill(reason);
  }

  #reportFill(reason: NotStored | undefined): void {
    if (!this.#answer || BYPASSES.has(reason)) return;
    this.#services.telemetry.filled(this.#visit, this.#answer.status, this.#answer.took, reason);
  }

  #release(landing: Landing, entry?: Entry): void {
    const { fills, fleet, markers } = this.#services;
    const { key } = this.#visit;
    this.isSettled = true;
    this.draft = undefined;
    this.#capture?.release();
    fills.delete(key, this);
    if (this.#flight) fills.land(this.#flight, landing);
    if (this.refusal === 'inner-layer') markers.set(key, 'inner-layer');
    else if (landing === ALONE && this.couldFill && !ABOUT_THIS_REQUEST.has(this.refusal))
      markers.set(key, 'unshareable');
    fleet?.settle(this.#ticket, this.#visit, landing, entry);
    this.onSettled?.();
  }
}

/** A handler that answers 304 may have skipped the code that the tags come from, and most of the cost. */
function withTagsOf(confirmed: Entry | undefined, verdict: Terms | Refusal): Terms | Refusal {
  if (!confirmed || typeof verdict === 'string') return verdict;
  const tags = [...new Set([...verdict.tags, ...confirmed.tags])];
  return withinTagLimits(tags)
    ? { ...verdict, tags, cost: Math.max(verdict.cost, confirmed.cost) }
    : 'tag-limit';
}
