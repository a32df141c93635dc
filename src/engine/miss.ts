import type { Forwarded } from '../http/cache-status.js';
import { forwardStatus } from '../http/cache-status.js';
import { hasValidator, isConditional, notModified, revalidationOf } from '../http/conditionals.js';
import { mapOf } from '../http/content.js';
import type { ResponseHead } from '../http/headers.js';
import { contentLength } from '../http/headers.js';
import { FAILURE_STATUSES, isFeed } from '../http/storability.js';
import type { Entry } from '../memory/entry.js';
import type { Settings } from '../options/cache.js';
import type { AutoTags } from '../tags/auto-tags.js';
import type { StaleUse } from '../telemetry/detail.js';
import { BYPASSES } from '../telemetry/detail.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { ActiveFills } from './active-fills.js';
import type { Forward, ReadHeaders } from './arrival.js';
import { askUntilBodyBegins, setConditions } from './conditions.js';
import type { HandlerEtags } from './etags.js';
import { Fill } from './fill.js';
import type { FillOutcomes, Followers } from './fill-outcomes.js';
import type { Produced } from './produced.js';
import type { Replies } from './replies.js';
import type { Reply } from './reply.js';
import { notModifiedReply } from './reply.js';
import { confirm } from './revalidation.js';
import { grantCacheControl, prohibitionFor } from './terms.js';
import type { Visit } from './visit.js';
import type { WaitingList } from './waiting-list.js';

interface Parts {
  readonly settings: Settings;
  readonly fills: ActiveFills;
  readonly outcomes: FillOutcomes;
  readonly replies: Replies;
  readonly etags: HandlerEtags;
  readonly telemetry: Telemetry;
  readonly autoTags: AutoTags | undefined;
}

/**
 * Where the client of a miss stands.
 * - `waiting`: for the handler's response, or for one that takes its place.
 * - `done`: the client has been sent a head, or has left.
 * - `stale`: the client has been given a stale copy, which carries its own `Cache-Status`.
 * - `left`: the client has left, and the handler goes on.
 * - `inner`: a layer further in has taken the request over.
 */
type ClientState = 'waiting' | 'done' | 'stale' | 'left' | 'inner';

/** A 304 cannot show that a header has been dropped, so after this many in a row the whole response is asked for. */
const MAX_RENEWALS = 10;

/** What an adapter shows the handler's response to. */
export type Watcher = Pick<Miss, 'fill' | 'isOwner' | 'etag' | 'head' | 'expectsToReplace'>;

/** A request that goes to the handler and may fill the cache. Decides what its client gets; `fill` does the keeping. */
export class Miss implements Forward {
  readonly kind = 'miss';
  readonly fill: Fill;
  readonly #parts: Parts;
  readonly #visit: Visit;
  readonly #why: Forwarded;
  readonly #previous: Entry | undefined;
  readonly #list: WaitingList | undefined;
  /** The `Content-Type` that outer middleware had set, if there is an entry to revalidate. */
  readonly #outerType: unknown;
  #client: ClientState = 'waiting';
  #isMarkedFailed = false;
  /**
   * Which conditional headers the handler sees: the client's (`own`), none (`hidden`), or the stale entry's
   * validators (`revalidating`, and `confirmed` once the handler has answered 304).
   */
  #conditions: 'own' | 'hidden' | 'revalidating' | 'confirmed' = 'own';

  constructor(parts: Parts, visit: Visit, why: Forwarded, previous: Entry | undefined, followers: Followers) {
    this.fill = new Fill(parts, visit, previous, followers);
    this.#parts = parts;
    this.#visit = visit;
    this.#why = why;
    this.#previous = previous;
    this.#list = followers.list;
    this.#outerType = previous && visit.response.getHeader('content-type');
  }

  get cacheStatus(): string | undefined {
    if (this.#client === 'inner' || this.#client === 'stale') return undefined;
    const { refusal } = this.fill;
    const forward = forwardStatus(BYPASSES.has(refusal) ? 'bypass' : this.#why);
    const confirmation = this.#conditions === 'confirmed' ? '; fwd-status=304' : '';
    return `${forward}${confirmation}; ${refusal ? `detail=${refusal}` : 'stored'}`;
  }

  /** Request headers that the response's `Vary` must name, so that a miss says what its hits will. */
  get vary(): readonly string[] {
    const added = this.fill.draft?.addedVary;
    const { vary } = this.#visit;
    if (!added?.length) return vary;
    return vary.length === 0 ? added : [...vary, ...added];
  }

  /** The tag that the cache gives the response, if its body came whole. */
  get etag(): string | undefined {
    return this.fill.draft?.addedEtag;
  }

  get isOwner(): boolean {
    return this.#client !== 'inner';
  }

  get isRefresh(): boolean {
    return this.#client === 'stale';
  }

  /** The response may still be stored, but no client will get it. */
  get isInBackground(): boolean {
    return (this.#client === 'stale' || this.#client === 'left') && this.fill.state !== 'ended';
  }

  /** Whether a stale copy could stand in, as things stood when the fill began. */
  get hasBackup(): boolean {
    if (this.#client !== 'waiting' || this.#visit.errand) return false;
    return (this.#previous?.lifetimeFor(this.#visit)?.staleIfError ?? 0) > 0;
  }

  /** When the adapter should call `tooSlow`. */
  get slowAfter(): number | undefined {
    const visit = this.#visit;
    const { staleIfSlow } = visit.route;
    if (staleIfSlow === undefined || !this.hasBackup || visit.forced || visit.partial) return undefined;
    return visit.canOutliveClient ? staleIfSlow : undefined;
  }

  /** Whether the adapter should call `clientLeft`. */
  get outlivesClient(): boolean {
    const visit = this.#visit;
    return visit.route.ignoreClientAbort && !visit.partial && this.fill.couldStore && visit.canOutliveClient;
  }

  /** How much of a body that nobody wants is read to let its handler finish. */
  get drainLimit(): number {
    return this.#parts.settings.maxEntryBytes + 16 * 1024 * 1024;
  }

  /** Whether `head` may return a reply for this status, or for any if none is given. */
  mayReplace(status?: number): boolean {
    if (this.#client !== 'waiting') return false;
    if (this.hasBackup && (status === undefined || this.#isFailure(status))) return true;
    if (this.#conditions === 'revalidating' && (status ?? 304) === 304) return true;
    return this.#conditions !== 'own' && (status ?? 200) < 300 && isConditional(this.#visit.headers);
  }

  /** Whether `head` will probably return a reply. Inner hooks may still add to the headers given here. */
  expectsToReplace(head: ResponseHead, isWhole: boolean): boolean {
    if (!this.mayReplace(head.status)) return false;
    if (head.status >= 300 || this.#isMarkedFailed) return true;
    if (!hasValidator(head.headers)) return isWhole;
    const isKept =
      !prohibitionFor(this.#visit, head.headers) &&
      (contentLength(head.headers) ?? 0) <= this.#parts.settings.maxEntryBytes;
    return (isWhole || !isKept) && notModified(this.#visit.headers, head);
  }

  /**
   * The handler is about to run. The client's conditional headers are hidden, or replaced by the stale entry's
   * validators.
   */
  start(): this {
    const { method, partial, forced, request } = this.#visit;
    if (method !== 'GET' || partial || !this.fill.couldStore) return this;
    const previous = this.#previous;
    const revalidated =
      previous?.canRevalidate && previous.renewals < MAX_RENEWALS && !forced ? previous : undefined;
    this.#conditions = revalidated ? 'revalidating' : 'hidden';
    if (revalidated)
      askUntilBodyBegins(request, revalidationOf(mapOf(revalidated.headers)), () => this.#hasBodyHeaders());
    else setConditions(request, {});
    return this;
  }

  /** The handler has given its head. Returns the reply to send in place of its response, if there is one. */
  head(produced: Produced): Reply | undefined {
    if (!this.isOwner) return undefined;
    const mayReplace = !produced.isUnderway && this.mayReplace(produced.status);
    this.#restoreConditions();
    try {
      const { status } = produced;
      this.#visit.checkSignIn();
      this.#parts.etags.note(produced.headers);
      if (this.#isFailure(status)) {
        const backup = mayReplace && this.hasBackup ? this.#backup('stale-if-error', status) : undefined;
        if (this.#client === 'stale') this.fill.fail('status', status);
        if (backup) return backup;
      }
      if (status === 304 && this.#conditions === 'revalidating' && this.#previous) {
        this.#conditions = 'confirmed';
        const reply = confirm(this.#parts, this.#visit, this.fill, this.#previous, produced);
        return mayReplace ? reply() : undefined;
      }
      this.fill.head(produced);
      if (produced.body && this.fill.wantsBody) {
        this.fill.write(produced.body());
        this.fill.end();
      }
      return mayReplace ? this.#notModified(produced) : undefined;
    } catch (error) {
      this.fill.dropAfter(error);
      return undefined;
    }
  }

  sent(status: number, read: ReadHeaders): void {
    if (this.#client !== 'waiting') return;
    const { fill } = this;
    const visit = this.#visit;
    if (fill.state !== 'ended') fill.sent(status, read());
    const cacheControl = visit.route.cacheControl && !fill.refusal && grantCacheControl(visit, read());
    if (cacheControl) visit.response.setHeader('Cache-Control', cacheControl);
    this.#count('done', status);
  }

  /** The client's response is over, whole or not. */
  closed(): void {
    if (this.#client !== 'stale' && this.#client !== 'left') this.fill.abort();
    this.fill.taken();
    this.#count('done');
  }

  /** The stale copy for the client of a slow handler, which then goes on as a refresh. */
  tooSlow(): Reply | undefined {
    try {
      const backup =
        this.#client === 'waiting' && !this.#visit.isOver ? this.#backup('stale-if-slow') : undefined;
      if (!backup) return undefined;
      // Outer middleware must not take the cache's conditions for the client's, nor the handler the reverse.
      if (this.#conditions !== 'own') setConditions(this.#visit.request, {});
      if (this.#list?.leader === 'running') this.#list.leader = 'slow';
      this.asRefresh();
      return backup;
    } catch (error) {
      this.fill.dropAfter(error);
      return undefined;
    }
  }

  /** The client is hanging up. True if the handler is to go on without a client. */
  clientLeft(): boolean {
    const { wantsBody, draft } = this.fill;
    if (!wantsBody || this.#client === 'stale' || (draft && isFeed(draft.produced.headers))) return false;
    this.#count('left');
    this.#client = 'left';
    return true;
  }

  /** Makes this a miss that no client waits for. */
  asRefresh(): this {
    this.#client = 'stale';
    this.fill.becomeRefresh();
    return this;
  }

  markFailed(): void {
    this.#isMarkedFailed = true;
    this.fill.fail('failed');
  }

  yieldToInner(): void {
    if (!this.isOwner) return;
    this.#restoreConditions();
    this.#client = 'inner';
    this.fill.drop('inner-layer');
    this.#parts.outcomes.leaveToInnerLayer(this.#visit);
  }

  /** Answers the conditions that the handler did not see. A body that is still being captured is sent whole. */
  #notModified({ status, headers, content }: Produced): Reply | undefined {
    if (this.#conditions === 'own' || this.fill.wantsBody) return undefined;
    const { etag } = this;
    if (etag !== undefined && this.#visit.mayBeEdited) return undefined;
    const validators = { etag: etag ?? headers.etag, 'last-modified': headers['last-modified'] };
    if (!notModified(this.#visit.headers, { status, headers: validators })) return undefined;
    return notModifiedReply(content(), etag);
  }

  #hasBodyHeaders(): boolean {
    const { response } = this.#visit;
    return (
      response.getHeader('content-length') !== undefined ||
      response.getHeader('content-type') !== this.#outerType
    );
  }

  #isFailure(status: number): boolean {
    return this.#isMarkedFailed || FAILURE_STATUSES.has(status);
  }

  #backup(use: StaleUse, status?: number): Reply | undefined {
    const backup = this.#parts.replies.backup(this.#visit, use, status);
    if (backup) this.#client = 'stale';
    return backup;
  }

  #restoreConditions(): void {
    if (this.#conditions !== 'own' && this.#client !== 'stale')
      setConditions(this.#visit.request, this.#visit.headers);
  }

  #count(next: ClientState, status?: number): void {
    if (this.#client !== 'waiting') return;
    this.#client = next;
    const { refusal } = this.fill;
    this.#parts.telemetry.answered(this.#visit, BYPASSES.has(refusal) ? 'bypass' : 'miss', refusal, status);
  }
}
