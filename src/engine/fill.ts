import type { Ticket } from '../fleet/remote.js';
import { type Forwarded, forwardStatus } from '../http/cache-status.js';
import { confirms, isConditional, notModified, revalidationOf } from '../http/conditionals.js';
import { freshened, mapOf } from '../http/content.js';
import type { HeaderMap } from '../http/headers.js';
import { FAILURE_STATUSES } from '../http/storability.js';
import type { Entry } from '../memory/entry.js';
import { BYPASSES, type Refusal } from '../telemetry/detail.js';
import { setConditions } from './conditions.js';
import { Draft } from './draft.js';
import { Filling } from './filling.js';
import { type Flight, RETRY } from './flight.js';
import { backupReply, replyFrom } from './reply.js';
import type { Services } from './services.js';
import type { Forward, Produced, Reply } from './steps.js';
import type { Visit } from './visit.js';

/**
 * One run of the handler, as the adapter sees it. It calls `start`, `head`, then `write` and `end` for the body,
 * and `inspect` and `commit` as the head goes out. The response is stored once both are done. None of these throws.
 */
export class Fill implements Forward {
  readonly kind = 'fill';
  readonly #services: Services;
  readonly #visit: Visit;
  readonly #why: Forwarded;
  readonly #previous: Entry | undefined;
  readonly #flight: Flight | undefined;
  readonly #filling: Filling;

  /** The entry that the handler was asked to confirm. */
  #revalidated: Entry | undefined = undefined;
  #hidesConditions = false;
  #wasConfirmed = false;
  #counted = false;
  #yielded = false;
  /** The client has had a stale copy, which carried its own `Cache-Status`. */
  #clientServed = false;

  constructor(
    services: Services,
    visit: Visit,
    why: Forwarded,
    previous?: Entry,
    flight?: Flight,
    ticket?: Ticket,
  ) {
    // The handler may change the request's headers; the variant is what they were.
    visit.headers = { ...visit.headers };
    this.#services = services;
    this.#visit = visit;
    this.#why = why;
    this.#previous = previous;
    this.#flight = flight;
    this.#filling = new Filling(services, visit, previous, flight);
    this.#filling.hold(ticket);
  }

  get cacheStatus(): string | undefined {
    if (this.#yielded || this.#clientServed) return undefined;
    const { refusal } = this.#filling;
    const forward = forwardStatus(BYPASSES.has(refusal) ? 'bypass' : this.#why);
    return `${forward}${this.#wasConfirmed ? '; fwd-status=304' : ''}; ${refusal ? `detail=${refusal}` : 'stored'}`;
  }

  get watchesHeaders(): boolean {
    return this.#filling.draft !== undefined;
  }

  /** While true the adapter should not slow the handler to its client's pace: others are waiting. */
  get wantsBody(): boolean {
    const { draft } = this.#filling;
    return draft !== undefined && draft.body === undefined;
  }

  /** Whether a stale copy could stand in, as things stood when the fill began. */
  get hasBackup(): boolean {
    return !this.#yielded && (this.#previous?.lifetimeFor(this.#visit)?.staleIfError ?? 0) > 0;
  }

  /** When the adapter should call `tooSlow`. */
  get slowAfter(): number | undefined {
    const { route, forced, partial } = this.#visit;
    return this.hasBackup && !this.#clientServed && !forced && !partial ? route.staleIfSlow : undefined;
  }

  get isOwner(): boolean {
    return !this.#yielded;
  }

  /** Request headers that the response's `Vary` must name: the route's, and after `head` the cache's own. */
  get vary(): readonly string[] {
    const added = this.#filling.draft?.addedVary;
    return added?.length ? [...this.#visit.vary, ...added] : this.#visit.vary;
  }

  /** The tag that the cache gives the response, if the whole body came before the head went out. */
  get etag(): string | undefined {
    return this.#filling.draft?.addedEtag;
  }

  /** Call just before the handler runs. It is asked about the stored response, never about the client's. */
  start(): void {
    const { method, partial, forced, request } = this.#visit;
    if (method !== 'GET' || partial || !this.#filling.couldFill) return;
    this.#hidesConditions = true;
    this.#revalidated = this.#previous?.canRevalidate && !forced ? this.#previous : undefined;
    setConditions(request, this.#revalidated ? revalidationOf(mapOf(this.#revalidated.headers)) : {});
  }

  /** Returns the reply to send in place of this response, if there is one. */
  head(produced: Produced): Reply | undefined {
    if (this.#yielded) return undefined;
    this.#restoreConditions();
    const { status } = produced;
    this.#filling.answered(status);
    if (status === 304 && this.#revalidated) return this.#confirm(this.#revalidated, produced);
    try {
      if (FAILURE_STATUSES.has(status) && this.#clientServed) {
        this.#filling.refuse('status', { next: 'fail', status });
        return undefined;
      }
      const backup = FAILURE_STATUSES.has(status)
        ? backupReply(this.#services, this.#visit, 'stale-if-error', status)
        : undefined;
      if (backup) {
        this.#markServed();
        this.#filling.refuse('status', { next: 'fail', status });
        return backup;
      }
      this.#filling.judge(produced);
    } catch (error) {
      this.#filling.fail(error);
    }
    return undefined;
  }

  /** Whether to answer 304 to the conditions that the handler did not see. A body being captured is sent whole. */
  clientHas(status: number, headers: () => HeaderMap): boolean {
    const request = this.#visit.headers;
    if (!this.#hidesConditions || this.#clientServed || this.wantsBody || !isConditional(request))
      return false;
    return notModified(request, { status, headers: { ...headers(), date: undefined } }) !== undefined;
  }

  write(chunk: Uint8Array): void {
    this.#filling.write(chunk);
  }

  end(): void {
    this.#filling.end();
  }

  inspect(headers: HeaderMap): void {
    this.#filling.inspect(headers);
  }

  commit(): void {
    this.#filling.commit();
    this.#count();
  }

  /** The client left or the body broke off. What the handler makes from here on may be cut short. */
  abort(): void {
    this.#filling.abort();
    this.#count();
  }

  /** The adapter has found that this response must not be stored. */
  giveUp(why: Refusal): void {
    this.#filling.refuse(why);
  }

  /** The stale copy for the client of a slow handler, which then goes on as a refresh. */
  tooSlow(): Reply | undefined {
    try {
      const backup = this.#yielded ? undefined : backupReply(this.#services, this.#visit, 'stale-if-slow');
      if (!backup) return undefined;
      // Outer middleware must not take the cache's conditions for the client's, nor the handler the reverse.
      if (this.#hidesConditions) setConditions(this.#visit.request, {});
      if (this.#flight) this.#flight.isSlow = true;
      return { ...backup, refresh: this.asRefresh() };
    } catch (error) {
      this.#filling.fail(error);
      return undefined;
    }
  }

  /** Makes this a fill that no client waits for. */
  asRefresh(): this {
    this.#markServed();
    return this;
  }

  /** For a refresh that has not begun: false if another process has made the response, or is making it. */
  async isStillNeeded(): Promise<boolean> {
    const { fleet, now } = this.#services;
    if (fleet?.isUsable(this.#visit) && !this.#filling.isSettled) {
      const consultation = { wantsLease: true, patience: 0, acceptsStale: false };
      const { entry, timedOut, ticket } = await fleet.consult(this.#visit, consultation);
      this.#filling.hold(ticket);
      if (timedOut) this.#previous?.backOff(now());
      if (entry || timedOut) this.#filling.cancel();
    }
    return !this.#filling.isSettled;
  }

  /** For a refresh: calls back once the cache has no more use for the handler. */
  whenUseless(listener: () => void): void {
    const filling = this.#filling;
    const onSettled = (): void => {
      if (this.#yielded) return;
      const { refusal } = filling;
      if (refusal && refusal !== 'purged' && refusal !== 'superseded')
        this.#previous?.backOff(this.#services.now());
      listener();
    };
    if (filling.isSettled) onSettled();
    else filling.onSettled = onSettled;
  }

  yieldToInner(): void {
    this.#restoreConditions();
    this.#yielded = true;
    this.#counted = true;
    this.#services.entries.withdraw(this.#visit.key, this.#visit.headers);
    this.#filling.refuse('inner-layer');
  }

  /** The client did not ask for this 304, so it gets the entry, whatever then becomes of that. */
  #confirm(entry: Entry, produced: Produced): Reply {
    const { settings } = this.#services;
    const whole = freshened(entry, produced);
    this.#wasConfirmed = true;
    try {
      if (confirms(produced.headers, mapOf(entry.headers))) {
        this.#filling.judge(whole, entry);
      } else {
        this.#services.withdraw(this.#visit);
        this.#filling.refuse('partial', RETRY);
      }
    } catch (error) {
      this.#filling.fail(error);
    }
    const draft = this.#filling.draft ?? new Draft(this.#visit, settings, whole, undefined, entry);
    const reply = replyFrom(draft.entryWith(entry.body), this.#visit, this.#services.now(), undefined);
    const cookies = produced.headers['set-cookie'];
    return cookies ? { ...reply, headers: [...reply.headers, 'Set-Cookie', cookies] } : reply;
  }

  #restoreConditions(): void {
    if (this.#hidesConditions && !this.#clientServed) setConditions(this.#visit.request, this.#visit.headers);
  }

  #markServed(): void {
    this.#clientServed = true;
    this.#counted = true;
  }

  #count(): void {
    if (this.#counted) return;
    this.#counted = true;
    const { refusal } = this.#filling;
    this.#services.telemetry.answered(this.#visit, BYPASSES.has(refusal) ? 'bypass' : 'miss', refusal);
  }
}
