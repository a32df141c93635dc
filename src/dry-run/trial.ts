import type { ReadHeaders } from '../engine/arrival.js';
import type { FillParts } from '../engine/fill.js';
import type { Watcher } from '../engine/miss.js';
import { Pass, type PassParts } from '../engine/pass.js';
import type { Produced } from '../engine/produced.js';
import { isUsable, mayQueue } from '../engine/usability.js';
import type { Visit } from '../engine/visit.js';
import { FAILURE_STATUSES } from '../http/storability.js';
import { survive } from '../support/report.js';
import type { RouteFigures } from '../telemetry/routes.js';
import { DigestFill } from './digest-fill.js';
import type { Evidence } from './evidence.js';
import type { Shadow } from './shadow.js';
import type { Shadows } from './shadows.js';

export interface TrialParts {
  readonly real: PassParts;
  /** A fill that is handed these ends up among the shadows. */
  readonly mock: FillParts;
  readonly shadows: Shadows;
  readonly evidence: Evidence;
  /** The dry run may have come to take more memory. */
  readonly onGrowth: () => void;
}

/** A request in a dry run. It goes past the cache, and works out on the side what the cache would have done. */
export class Trial extends Pass implements Watcher {
  readonly fill: DigestFill;
  readonly etag: undefined = undefined;
  isOwner = true;

  readonly #parts: TrialParts;
  readonly #visit: Visit;
  readonly #arrivedAt: number;
  /** The entry that it found, fresh or not. */
  readonly #found: Shadow | undefined;
  readonly #isFresh: boolean;
  /** What would have answered it. */
  #answer: Shadow | undefined = undefined;
  #route: RouteFigures | undefined = undefined;
  #isSent = false;
  #isCounted = false;

  constructor(parts: TrialParts, visit: Visit) {
    super(parts.real, visit, 'dry-run');
    this.#parts = parts;
    this.#visit = visit;
    this.#arrivedAt = parts.real.settings.clock.now();
    this.#found = this.#find(this.#arrivedAt);
    this.#isFresh = this.#isFreshAt(this.#found, this.#arrivedAt);
    this.fill = new DigestFill(parts.mock, visit, this.#found, () => this.#compare());

    const found = this.#found;
    const lifetime = found?.lifetimeFor(visit);
    if (found && lifetime && isUsable(found, lifetime, visit, this.#arrivedAt)) this.#wouldGet(found);
    if (this.#isFresh) this.fill.cancel();
  }

  override get watcher(): Watcher {
    return this;
  }

  expectsToReplace(): boolean {
    return false;
  }

  head(produced: Produced): undefined {
    if (!this.isOwner) return;
    const { status, body } = produced;
    try {
      this.#visit.checkSignIn();
      this.#route = this.#parts.real.telemetry.routes.of(this.#visit, status);
      if (FAILURE_STATUSES.has(status)) this.#coverFailure();
      else this.#coverSlowness();
      this.fill.head(produced);
      if (!body || !this.fill.wantsBody) return;
      this.fill.write(body());
      this.fill.end();
    } catch (error) {
      this.fill.dropAfter(error);
    }
  }

  override sent(status: number, read: ReadHeaders): void {
    const { fill } = this;
    this.#isSent = true;
    this.#noteStatus(status);
    this.#compare();
    if (fill.state !== 'ended') fill.sent(status, read());
    if (fill.refusal && fill.refusal !== 'superseded') this.why = fill.refusal;
    super.sent(status, read);
    this.#countHit();
  }

  override closed(): void {
    this.fill.abort();
    super.closed();
    this.#countHit();
  }

  markFailed(): void {
    this.#coverFailure();
    this.fill.fail('failed');
    this.fill.abort();
  }

  override yieldToInner(): void {
    super.yieldToInner();
    this.isOwner = false;
    this.#answer = undefined;
    this.fill.cancel();
    this.fill.abort();
    this.#parts.shadows.withdraw(this.#visit.key, this.#visit.headers);
  }

  /** Whatever becomes of the body: a guard may throw, or answer a HEAD. */
  #noteStatus(status: number): void {
    if (!this.isOwner) return;
    const { real, evidence, onGrowth } = this.#parts;
    try {
      evidence.noteStatus(this.#route ?? real.telemetry.routes.of(this.#visit, status), this.#visit, status);
      onGrowth();
    } catch (error) {
      survive(error, real.settings.report);
    }
  }

  /** Once the body is whole and the head has left, which is just before the response would be stored. */
  #compare(): void {
    const { seen } = this.fill;
    if (!seen || !this.#isSent) return;
    const { real, evidence, onGrowth } = this.#parts;
    const now = real.settings.clock.now();
    try {
      const current = this.#find(now);
      // Another request has stored it meanwhile, and this one would have waited for that.
      const isShared =
        current !== this.#found &&
        !this.#isFresh &&
        this.#isFreshAt(current, now) &&
        mayQueue(this.#visit, this.#found);
      if (current && isShared) {
        this.fill.cancel();
        if (!this.#answer) this.#wouldGet(current);
      }
      // A purge since then would explain any difference.
      const isComparable =
        current === this.#answer && (isShared || this.#isFreshAt(current, this.#arrivedAt));
      if (this.#route) evidence.note(this.#route, this.#visit, seen, isComparable ? current : undefined);
      this.#countHit();
      onGrowth();
    } catch (error) {
      survive(error, real.settings.report);
    }
  }

  #coverFailure(): void {
    const now = this.#parts.real.settings.clock.now();
    const backup = this.#find(now);
    if (this.#answer || !backup?.backsUp(this.#visit, now)) return;
    this.#wouldGet(backup);
    this.fill.fail('status');
  }

  #coverSlowness(): void {
    const { staleIfSlow = Infinity } = this.#visit.route;
    const deadline = this.#arrivedAt + staleIfSlow;
    const isLate = this.#parts.real.settings.clock.now() > deadline && !this.#visit.forced;
    if (isLate && !this.#answer && this.#found?.backsUp(this.#visit, deadline)) this.#wouldGet(this.#found);
  }

  #wouldGet(shadow: Shadow): void {
    this.#answer = shadow;
    this.#parts.shadows.touch(shadow);
  }

  /** Not before the handler has answered, since that shows the route, and whether an inner layer has taken over. */
  #countHit(): void {
    const answer = this.#answer;
    if (!answer || this.#isCounted) return;
    this.#isCounted = true;
    const { real, evidence } = this.#parts;
    const route = evidence.of(this.#route ?? real.telemetry.routes.of(this.#visit));
    route.hits++;
    // As for real, a stale answer saves no time.
    if (this.#isFresh || answer !== this.#found) route.timeSaved += answer.cost;
  }

  #find(now: number): Shadow | undefined {
    const { key, headers } = this.#visit;
    const shadow = this.#parts.shadows.find(key, headers, now) as Shadow | undefined;
    return shadow?.lifetimeFor(this.#visit) && shadow;
  }

  #isFreshAt(shadow: Shadow | undefined, time: number): boolean {
    if (!shadow || this.#visit.forced) return false;
    return time - shadow.bornAt < (shadow.lifetimeFor(this.#visit)?.fresh ?? 0);
  }
}
