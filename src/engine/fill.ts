import type { Lease } from '../fleet/remote.js';
import type { Address } from '../http/address.js';
import { BODILESS_STATUSES } from '../http/content.js';
import type { HeaderMap, ResponseHead } from '../http/headers.js';
import { isFeed, outdates, withdraws } from '../http/storability.js';
import type { Entry } from '../memory/entry.js';
import type { Settings } from '../options/cache.js';
import { withinTagLimits } from '../purge/tags.js';
import { survive } from '../support/report.js';
import type { Timer } from '../support/timers.js';
import { startTimer } from '../support/timers.js';
import type { AutoTags } from '../tags/auto-tags.js';
import { type Collecting, type Collector, collectingInto } from '../tags/collector.js';
import type { Refusal } from '../telemetry/detail.js';
import { type FillListener, FillReport } from '../telemetry/fill-report.js';
import type { ActiveFill, ActiveFills } from './active-fills.js';
import { BodyCapture } from './body-capture.js';
import { Draft } from './draft.js';
import type { FillOutcomes, Followers } from './fill-outcomes.js';
import type { Chunk, Produced } from './produced.js';
import {
  hasSignedInLate,
  isRefreshForItselfAlone,
  lateRefusalFor,
  prohibitionFor,
  termsFor,
  withCollected,
} from './terms.js';
import type { Visit } from './visit.js';
import type { Release, WaitingList } from './waiting-list.js';
import { ALONE, RETRY } from './waiting-list.js';

export interface FillParts {
  readonly settings: Settings;
  readonly fills: ActiveFills;
  readonly outcomes: Pick<FillOutcomes, 'store' | 'withdraw' | 'purgeUrl' | 'markUnshareable' | 'release'>;
  readonly telemetry: FillListener;
  readonly autoTags: AutoTags | undefined;
}

/**
 * - `running`: the handler has not given a head yet.
 * - `accepted`: its head may be kept. Neither has that head been sent, nor the body ended.
 * - `streaming`: the head has been sent, and the body is coming.
 * - `received`: the body is whole, but outer middleware may still add to the head.
 * - `decoding`: both are final, and the body is being decompressed.
 * - `ended`: stored or refused. Nothing is held, and nobody waits.
 */
export type FillState = 'running' | 'accepted' | 'streaming' | 'received' | 'decoding' | 'ended';

/** How long others queue behind a body that may never end. */
const FEED_WAIT_MS = 500;

/** Refusals after which another request may well succeed. */
const RETRIED: ReadonlySet<Refusal> = new Set(['purged', 'superseded', 'incomplete']);

/**
 * One run of the handler, on its way into the cache. docs/architecture.md draws its states. Each method may be
 * called in any state, and does nothing where it has no meaning. None throws.
 */
export class Fill implements ActiveFill {
  readonly number: number;
  readonly key: string;
  readonly headers: HeaderMap;
  readonly collecting: Collecting;
  tags: readonly string[];
  state: FillState = 'running';
  /** The response, from `accepted` until `ended`. */
  draft: Draft | undefined = undefined;
  /**
   * Why the response is not stored. Usually set as the fill ends, but earlier for an error response that is still
   * being captured for the requests that wait.
   */
  refusal: Refusal | undefined = undefined;

  readonly #parts: FillParts;
  readonly #visit: Visit;
  readonly #body: BodyCapture;
  readonly #collector: Collector | undefined;
  readonly #purgedTagsAt: number;
  readonly #report: FillReport;
  /** The stale entry, if there is one, and whether this fill renews it with no client waiting. */
  readonly #previous: Entry | undefined;
  #isRefresh = false;
  #hasFailed = false;
  #list: WaitingList | undefined;
  #lease: Lease | undefined;
  #feedTimer: Timer | undefined = undefined;

  constructor(parts: FillParts, visit: Visit, previous: Entry | undefined, followers: Followers) {
    const { fills, settings } = parts;
    const { tags } = visit.route;
    // The handler may change the request's headers; the variant is what they were.
    const sent = { ...visit.sentHeaders };
    if (visit.headers === visit.sentHeaders) visit.headers = sent;
    visit.sentHeaders = sent;
    this.number = fills.nextNumber();
    this.key = visit.key;
    this.headers = visit.headers;
    this.tags = previous?.tags ?? (typeof tags === 'function' ? [] : tags);
    this.#parts = parts;
    this.#visit = visit;
    this.#previous = previous;
    this.#list = followers.list;
    this.#lease = followers.lease;
    this.#body = new BodyCapture(fills.budget, settings.maxEntryBytes);
    this.#collector = parts.autoTags?.collectorFor(visit.request);
    this.collecting = collectingInto(this.#collector);
    this.#purgedTagsAt = fills.purgedTags.position;
    this.#report = new FillReport(parts.telemetry, settings.clock, visit);
    fills.add(this);
  }

  get address(): Address {
    return this.#visit.address;
  }

  get alias(): Address | undefined {
    return this.#visit.alias;
  }

  /**
   * Whether the response is likely to be stored. For a request with credentials, only if the last response was
   * public.
   */
  get couldStore(): boolean {
    return this.#visit.credential === undefined || this.#previous?.lifetimeFor(this.#visit) !== undefined;
  }

  get wantsBody(): boolean {
    const { state } = this;
    return state === 'accepted' || state === 'streaming' || (state === 'running' && !this.#body.isEnded);
  }

  /** Whether another request waits for the body. With a lease, one may be waiting in another process. */
  get isAwaited(): boolean {
    const list = this.#list;
    return this.wantsBody && list !== undefined && (list.size > 0 || this.#lease !== undefined);
  }

  get isCollecting(): boolean {
    return this.#collector !== undefined && this.wantsBody;
  }

  whenAwaited(listener: () => void): void {
    if (this.#list) this.#list.onJoin = listener;
  }

  /** No client waits for this fill any more. If the fill fails, the next refresh is put off. */
  becomeRefresh(): void {
    this.#isRefresh = true;
  }

  hold(lease: Lease | undefined): void {
    if (this.state === 'ended') lease?.release(0);
    else this.#lease = lease;
  }

  /** Lets the waiting requests go, while the fill itself goes on. */
  releaseFollowers(release: Release): void {
    if (this.state === 'ended') return;
    if (release === ALONE) this.#parts.outcomes.markUnshareable(this.key, undefined);
    if (this.#list)
      this.#parts.outcomes.release(this.#visit, { list: this.#list, lease: this.#lease }, release);
    this.#list = this.#lease = undefined;
  }

  /** The handler has given its head. `confirmed` is the entry whose body it has, if that head was a 304. */
  head(produced: Produced, confirmed?: Entry): void {
    const { status, headers } = produced;
    try {
      this.#report.answered(confirmed ? 304 : status);
      if (this.state === 'running') this.#judge(produced, confirmed);
      else if (this.state === 'ended')
        this.#withdrawIf(withdraws(status, prohibitionFor(this.#visit, headers)));
    } catch (error) {
      this.dropAfter(error);
    }
  }

  /**
   * The handler has failed: a stale copy covers for it, or the app has called `markFailed`. The failed response does
   * not withdraw the stored entry.
   */
  fail(refusal: 'status' | 'failed', status?: number): void {
    if (status !== undefined) this.#report.answered(status);
    this.#hasFailed = true;
    this.drop(refusal, { next: 'fail', status });
  }

  /** Returns the fill's copy of the chunk, if one was made. */
  write(chunk: Chunk): Buffer | undefined {
    if (!this.wantsBody || (this.draft && BODILESS_STATUSES.has(this.draft.produced.status)))
      return undefined;
    const copy = this.#body.add(chunk);
    this.#advance();
    return copy;
  }

  end(): void {
    if (!this.wantsBody) return;
    this.#body.isEnded = true;
    // `close` comes late: a handler that saw the connection break may have ended its body early.
    if (this.#visit.isGone) this.drop('incomplete');
    else this.#advance();
  }

  /** The head is leaving. Each of `heads` is a set of headers that outer middleware has had its say on. */
  sent(status: number, ...heads: HeaderMap[]): void {
    const { draft, state } = this;
    if (state === 'running') this.drop('raw-response', status >= 500 ? RETRY : ALONE);
    if (!draft || (state !== 'accepted' && state !== 'received')) return;
    const { produced } = draft;
    for (const headers of heads) {
      const refusal = lateRefusalFor(this.#visit, headers);
      if (refusal) {
        this.#reject(refusal, { status: produced.status, headers });
        return;
      }
      draft.noteVary(headers);
    }
    // Outer middleware failed, and its framework may have cleared the headers that would show a cookie.
    if (status >= 400 && status !== produced.status && produced.thrown === undefined) this.drop('status');
    else if (state === 'received') this.#complete(draft);
    else this.state = 'streaming';
  }

  /** The client has taken all that was written so far, or has left. */
  taken(): void {
    this.#body.taken();
  }

  /** No more of the response will come. The fill is dropped, unless the response is whole and only being decoded. */
  abort(): void {
    if (this.state !== 'decoding') this.drop('incomplete');
  }

  drop(refusal: Refusal, release: Release = RETRIED.has(refusal) ? RETRY : ALONE, headers?: HeaderMap): void {
    if (this.state === 'ended') return;
    this.refusal = refusal;
    this.#end(release);
    this.#report.ended(refusal, headers);
  }

  /** For an error in a callback, or in the cache itself. */
  dropAfter(error: unknown): void {
    this.drop(survive(error, this.#parts.settings.report));
  }

  /** The handler has not run, and need not. */
  cancel(): void {
    if (this.state === 'ended') return;
    this.refusal = 'superseded';
    this.#end(RETRY);
  }

  #judge(produced: Produced, confirmed: Entry | undefined): void {
    const { fills, outcomes, settings } = this.#parts;
    const terms = termsFor(this.#visit, produced, settings, this.#report, confirmed);
    if (isRefreshForItselfAlone(this.#visit, terms, produced.status)) {
      this.drop(typeof terms === 'string' ? terms : 'purged');
      outcomes.purgeUrl(this.#visit);
    } else if (typeof terms === 'string') {
      this.refusal = terms;
      if (this.#sharesFailure(produced)) this.#accept(new Draft(this.#visit, settings, produced, undefined));
      else this.#reject(terms, produced);
    } else if (fills.purgedTags.hasAnySince(this.#purgedTagsAt, terms.tags)) {
      this.#withdrawIf(withdraws(produced.status, 'purged'));
      this.drop('purged');
    } else {
      fills.unindex(this);
      this.tags = terms.tags;
      this.#accept(new Draft(this.#visit, settings, produced, terms, confirmed));
    }
  }

  #accept(draft: Draft): void {
    const { produced, declaredLength = 0 } = draft;
    this.draft = draft;
    this.state = draft.body ? 'received' : 'accepted';
    if (draft.body) return;
    if (!produced.body && isFeed(produced.headers))
      this.#feedTimer = startTimer(FEED_WAIT_MS, () => this.releaseFollowers(ALONE));
    this.#body.overflow ??= this.#body.limitFor(declaredLength);
    this.#advance();
  }

  /** Moves on if the body is whole, or can never be. */
  #advance(): void {
    const { draft } = this;
    if (!draft) return;
    const { length, isEnded, overflow } = this.#body;
    const expected = draft.declaredLength ?? (isEnded ? length : Infinity);
    if (overflow) {
      this.#reject(overflow, draft.produced);
    } else if (length > expected || (isEnded && length < expected)) {
      this.drop('incomplete', ALONE);
    } else if (isEnded || (length === expected && length > 0)) {
      // Once all that was declared has come, the client may leave before the handler calls `end`.
      draft.body = this.#body.bytes();
      if (this.state === 'streaming') this.#complete(draft);
      else this.state = 'received';
    }
  }

  /** Only the body's end shows all that the handler has read. */
  #addCollected(draft: Draft, collector: Collector): void {
    if (!draft.terms) return;
    const { fills } = this.#parts;
    draft.terms = withCollected(draft.terms, collector);
    fills.unindex(this);
    this.tags = draft.terms.tags;
    if (!withinTagLimits(this.tags)) this.#reject('tag-limit', draft.produced);
    else if (collector.isPurged) this.drop('purged');
  }

  #complete(draft: Draft): void {
    try {
      if (hasSignedInLate(this.#visit, draft)) this.drop('credentials');
      else if (this.#collector) this.#addCollected(draft, this.#collector);
      if (this.state === 'ended') return;
      const result = draft.finish();
      if (result instanceof Promise) {
        this.state = 'decoding';
        if (this.#list) this.#list.leader = 'decoding';
        result.then((entry) => this.#keep(entry, draft)).catch((error: unknown) => this.dropAfter(error));
      } else {
        this.#keep(result, draft);
      }
    } catch (error) {
      this.dropAfter(error);
    }
  }

  #keep(entry: Entry | Refusal, { produced }: Draft): void {
    const { outcomes, settings } = this.#parts;
    if (this.state === 'ended') return;
    if (typeof entry === 'string') {
      if (entry === 'incomplete') this.drop(entry, ALONE);
      else this.#reject(entry, produced);
    } else if (this.refusal) {
      this.drop(this.refusal, { next: 'fail', status: entry.status, shared: entry, thrown: produced.thrown });
    } else {
      entry.account = this.#report.route;
      const isStored = outcomes.store(this, entry, this.#visit);
      const release: Release = isStored ? RETRY : { next: 'share', shared: entry };
      this.#end(entry.isServable(settings.clock.now()) ? release : ALONE, entry);
      this.#report.ended(isStored ? undefined : 'no-room');
    }
  }

  #sharesFailure({ status, headers }: Produced): boolean {
    const visit = this.#visit;
    const isWanted = status >= 500 && (this.#list?.size ?? 0) > 0;
    return isWanted && visit.credential === undefined && !prohibitionFor(visit, headers);
  }

  /** The response itself rules out storing it. */
  #reject(refusal: Refusal, { status, headers }: ResponseHead): void {
    this.#withdrawIf(withdraws(status, refusal) || outdates(status, refusal));
    if (
      refusal === 'credentials' &&
      this.#visit.credential === 'cookie' &&
      !this.#visit.privacy.options.countsOnlyNamedCookies
    )
      this.#parts.settings.hints.cookieBypass();
    this.drop(refusal, status >= 500 ? { next: 'fail', status } : ALONE, headers);
  }

  #withdrawIf(isOutdated: boolean): void {
    if (isOutdated && !this.#hasFailed && this.couldStore) this.#parts.outcomes.withdraw(this, this.#visit);
  }

  #end(release: Release, entry?: Entry): void {
    const { fills, outcomes, settings } = this.#parts;
    const { refusal } = this;
    this.state = 'ended';
    this.draft = undefined;
    this.#body.release();
    clearTimeout(this.#feedTimer);
    fills.delete(this);
    if (release === ALONE && this.couldStore) outcomes.markUnshareable(this.key, refusal);
    if (this.#isRefresh && refusal && refusal !== 'purged' && refusal !== 'superseded')
      this.#previous?.backOff(settings.clock.now());
    outcomes.release(
      this.#visit,
      { list: this.#list, lease: this.#lease },
      release,
      entry,
      this.#collector?.tags,
    );
  }
}
