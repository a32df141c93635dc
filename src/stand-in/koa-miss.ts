import { pipeline, type Readable } from 'node:stream';
import type { Next, ParameterizedContext } from 'koa';
import type { Miss } from '../engine/miss.js';
import type { Refresh } from '../engine/refresh.js';
import type { Reply } from '../engine/reply.js';
import { NO_BYTES } from '../engine/reply.js';
import { BODILESS_STATUSES } from '../http/content.js';
import type { HeaderMap } from '../http/headers.js';
import { FAILURE_STATUSES } from '../http/storability.js';
import { producedBy, producedByError, readHead } from '../response/handler-head.js';
import { headersOf } from '../response/headers.js';
import { answer, replaceAnswer } from '../response/koa/answer.js';
import {
  bytesOf,
  firstByte,
  isKoa3,
  isStreamed,
  sendsStatusText,
  setBytes,
  streamOf,
} from '../response/koa/body.js';
import { collectFrom, watchStream } from '../response/koa/stream.js';
import { watchHead } from '../response/watch-head.js';
import { onClose } from '../support/connection.js';
import type { Report } from '../support/report.js';
import { cancellerOf, startTimer } from '../support/timers.js';
import { coveredError } from './covered-error.js';
import { surviveHangUp } from './hang-up.js';
import { KoaBoundary } from './koa-boundary.js';
import { whenRefreshMayRun } from './refresh-start.js';
import { StandIn } from './stand-in.js';

/** One run of Koa's downstream middleware for a miss, with a client waiting or without. */
export class KoaMiss {
  readonly #ctx: ParameterizedContext;
  readonly #miss: Miss;
  readonly #next: Next;
  readonly #onError: Report;
  readonly #outer: HeaderMap;
  #boundary: KoaBoundary | undefined = undefined;
  #hasReturned = false;
  /** Lets outer middleware go on with a stale copy, while downstream is still at work against this stand-in. */
  #overtake: ((standIn: StandIn) => void) | undefined = undefined;

  constructor(ctx: ParameterizedContext, miss: Miss, next: Next, onError: Report) {
    this.#onError = onError;
    this.#ctx = ctx;
    this.#miss = miss;
    this.#next = next;
    this.#outer = headersOf(ctx.res);
  }

  async forClient(): Promise<void> {
    const { res } = this.#ctx;
    const miss = this.#miss;
    const { slowAfter, outlivesClient } = miss;
    const stamp = watchHead(res, miss);
    onClose(res, () => miss.closed());
    if (outlivesClient || miss.mayReplace()) {
      const boundary = new KoaBoundary(
        this.#ctx,
        this.#outer,
        outlivesClient || slowAfter !== undefined,
      ).begin();
      this.#boundary = boundary;
      // Koa and outer middleware then go on against the stand-in too.
      if (outlivesClient) surviveHangUp(boundary, miss, () => new StandIn(boundary, miss));
    }
    await (this.#boundary && miss.hasBackup
      ? this.#produceOrCover(this.#boundary, slowAfter)
      : this.#produce());
    stamp();
  }

  /** Sends the stale copy, and runs downstream when the client has it. */
  refresh(step: Refresh): void {
    const boundary = new KoaBoundary(this.#ctx, this.#outer, true);
    whenRefreshMayRun(boundary, step, () => {
      const standIn = boundary.split(this.#miss, 'handler');
      void this.#respondTo(standIn, this.#produce());
    });
    answer(this.#ctx, step.stale);
  }

  /** Settles as downstream does, unless a stale copy overtakes it because it is slow or has failed meanwhile. */
  async #produceOrCover({ turns }: KoaBoundary, slowAfter: number | undefined): Promise<void> {
    const ctx = this.#ctx;
    const { onerror } = ctx;
    const overtaken = new Promise<StandIn>((resolve) => {
      this.#overtake = resolve;
    });
    // Koa answers whatever is given to this with its own 500, at once. What outer middleware throws comes here too,
    // such as a timeout, and then nobody is left to send a stale copy.
    ctx.onerror = (error) => this.#afterFailure(!turns.isClientTurn && error, () => onerror.call(ctx, error));
    const work = turns.follow(() => this.#produce());
    const onSlow = (): void =>
      this.#coverWith(this.#mayCover ? this.#forClient(() => this.#miss.tooSlow()) : undefined, () => {});
    const cancelTimer = slowAfter === undefined ? undefined : cancellerOf(startTimer(slowAfter, onSlow));
    try {
      const standIn = await Promise.race([overtaken, work]);
      if (standIn) void this.#respondTo(standIn, work);
    } finally {
      cancelTimer?.();
      if (!this.#boundary?.standIn) turns.stopFollowing();
    }
  }

  get #mayCover(): boolean {
    const ctx = this.#ctx;
    return !this.#hasReturned && this.#miss.hasBackup && !ctx.res.headersSent && ctx.writable;
  }

  /** `tell` comes first, because a mock's two sides share one head. */
  #coverWith<T>(stale: Reply | undefined, tell: () => T): T {
    const standIn = stale && this.#boundary?.split(this.#miss, 'client');
    if (!standIn) return tell();
    try {
      return standIn.turns.as('handler', tell);
    } finally {
      standIn.turns.as('client', () => replaceAnswer(this.#ctx, this.#outer, stale));
      this.#overtake?.(standIn);
    }
  }

  /** Covers a failure first, so that whoever hears of it through `tell` acts on the stand-in and not on the client. */
  #afterFailure<T>(error: unknown, tell: () => T): T {
    return this.#coverWith(error && this.#mayCover ? this.#showError(error) : undefined, tell);
  }

  /** Does for a handler with a stand-in what Koa does for a client: reports an error, or sends the head and the body. */
  async #respondTo(standIn: StandIn, work: Promise<void>): Promise<void> {
    const ctx = this.#ctx;
    const { response, turns } = standIn;
    try {
      await work;
      turns.as('handler', () => {
        if (ctx.respond === false || response.writableEnded) return;
        if (isStreamed(ctx)) this.#drain(streamOf(ctx), standIn);
        else response.end();
      });
    } catch (error) {
      turns.as('handler', () => this.#report(error));
      response.abandon();
    }
  }

  #drain(source: Readable, { response, turns }: StandIn): void {
    const emit = source.emit.bind(source) as (...args: unknown[]) => boolean;
    source.emit = (...args: unknown[]) => turns.as('handler', () => emit(...args));
    // Koa 2 listens for the error itself.
    const report = (error: unknown): void =>
      void (error && source.errored === error && isKoa3(this.#ctx) && this.#report(error));
    if (!response.destroyed) {
      pipeline(source, response, report);
    } else {
      report(source.errored);
      source.destroy();
    }
  }

  async #produce(): Promise<void> {
    const ctx = this.#ctx;
    const miss = this.#miss;
    try {
      await miss.fill.collecting(this.#next);
      if (miss.fill.isCollecting && isStreamed(ctx)) collectFrom(streamOf(ctx), miss.fill);
      if (this.#mayCover && ctx.respond !== false && isStreamed(ctx))
        await this.#awaitFirstByte(streamOf(ctx));
    } catch (error) {
      this.#hasReturned = true;
      this.#asHandler(() => this.#onThrown(error));
      return;
    }
    this.#hasReturned = true;
    this.#asHandler(() => {
      if (ctx.respond === false || ctx.res.headersSent) miss.fill.drop('raw-response');
      else if (miss.isOwner) this.#onReturned();
    });
  }

  #forClient<T>(work: () => T): T {
    return this.#boundary ? this.#boundary.forClient(work) : work();
  }

  #asHandler<T>(work: () => T): T {
    return this.#boundary?.standIn ? this.#boundary.turns.as('handler', work) : work();
  }

  /** Until then, a stale copy can still cover for a stream that fails. */
  async #awaitFirstByte(source: Readable): Promise<void> {
    const ctx = this.#ctx;
    const { emit } = source;
    const coveringEmit = (event: string, ...args: unknown[]): boolean =>
      this.#afterFailure(event === 'error' && args[0], () => Reflect.apply(emit, source, [event, ...args]));
    source.emit = coveringEmit;
    // Koa never destroys the stream of a pipelined response whose client has left.
    const gone = new Promise<void>((resolve) =>
      this.#forClient(() => onClose(ctx.res, () => this.#boundary?.standIn || resolve())),
    );
    if (ctx.status < 300 && !/event-stream/.test(ctx.type)) await firstByte(source, gone);
    // A stream may serve many responses.
    if (!this.#boundary?.standIn && source.emit === coveringEmit) source.emit = emit;
    if (source.errored && !this.#boundary?.standIn && !ctx.res.headersSent) throw source.errored;
  }

  #onReturned(): void {
    const ctx = this.#ctx;
    const miss = this.#miss;
    const { res } = ctx;
    // Koa would not send the type that it guessed for a 304's body, so it must not update an entry either.
    if (ctx.status === 304 && (ctx.body ?? null) !== null) res.removeHeader('content-type');
    // A callback that has lost its async context gives its body to the client's side, and leaves none here.
    if (this.#overtake && this.#boundary?.standIn && sendsStatusText(ctx)) miss.fill.abort();
    const addsType = sendsStatusText(ctx) && !res.hasHeader('content-type');
    if (addsType) ctx.type = 'text';

    const isStream = isStreamed(ctx);
    let bytes: Buffer | undefined;
    let failure: unknown;
    const serialize = (): Buffer => {
      bytes = bytesOf(ctx, miss.fill, (error) => {
        failure = error;
      });
      return bytes ?? NO_BYTES;
    };
    const produced = producedBy(readHead(res), this.#outer, { body: isStream ? undefined : serialize });
    // Koa would meet the same failure, and answer it with a 500.
    const reply =
      this.#forClient(() => miss.head(produced)) ??
      (failure && miss.hasBackup ? this.#showError(failure) : undefined);
    if (reply) {
      if (failure || FAILURE_STATUSES.has(produced.status)) this.#boundary?.dropHooks();
      this.#replace(reply, isStream);
      if (failure) this.#report(failure);
      return;
    }

    if (isStream && miss.fill.wantsBody) watchStream(streamOf(ctx), miss.fill);
    if (!bytes && addsType) res.removeHeader('content-type');
    // Outer middleware gets what it will get on a hit.
    if (bytes && bytes !== ctx.body && !BODILESS_STATUSES.has(ctx.status)) setBytes(ctx, ctx.status, bytes);
    const { etag } = miss;
    if (etag !== undefined) res.setHeader('ETag', etag);
  }

  /** A stream may have a writer that is still at work. */
  #replace(reply: Reply, isStream: boolean): void {
    const ctx = this.#ctx;
    const boundary = this.#boundary;
    boundary?.dropTrailers();
    if (!isStream || !boundary) {
      replaceAnswer(ctx, this.#outer, reply);
      return;
    }
    const source = streamOf(ctx);
    const standIn = boundary.split(this.#miss);
    standIn.turns.as('handler', () => this.#drain(source, standIn));
    standIn.turns.as('client', () => replaceAnswer(ctx, this.#outer, reply));
  }

  #onThrown(error: unknown): void {
    const reply = this.#showError(error);
    if (!reply) throw error;
    this.#boundary?.dropHooks();
    this.#replace(reply, false);
    this.#report(error);
  }

  /** Shows the miss the response that Koa would make of an error. Returns the stale copy, if one covers it. */
  #showError(error: unknown): Reply | undefined {
    const { res } = this.#ctx;
    const miss = this.#miss;
    const produced = producedByError(res, this.#outer, error, !isKoa3(this.#ctx));
    const reply = res.headersSent ? undefined : this.#forClient(() => miss.head(produced));
    if (miss.isRefresh && FAILURE_STATUSES.has(produced.status)) this.#onError(coveredError(error));
    // The error's own headers would reach every request that it is thrown for.
    if ((error as { headers?: unknown } | undefined)?.headers) miss.fill.drop('thrown');
    return reply;
  }

  #report(error: unknown): void {
    const reported =
      error instanceof Error
        ? error
        : new Error('Something other than an error was thrown', { cause: error });
    this.#ctx.app.emit('error', reported, this.#ctx);
  }
}
