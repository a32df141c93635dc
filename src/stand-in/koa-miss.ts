import { pipeline, type Readable } from 'node:stream';
import type { Next, ParameterizedContext } from 'koa';
import type { Miss } from '../engine/miss.js';
import type { Refresh } from '../engine/refresh.js';
import type { Reply } from '../engine/reply.js';
import { NO_BYTES } from '../engine/reply.js';
import { BODILESS_STATUSES } from '../http/content.js';
import type { HeaderMap } from '../http/headers.js';
import { FAILURE_STATUSES } from '../http/storability.js';
import { statusOfThrown } from '../http/thrown.js';
import { watchHead } from '../response/head.js';
import { headersOf } from '../response/headers.js';
import { answer, replaceAnswer } from '../response/koa/answer.js';
import {
  bytesFor,
  firstByte,
  isKoa3,
  isStreamed,
  sendsStatusText,
  setBytes,
  streamOf,
} from '../response/koa/body.js';
import { collectFrom, watchStream } from '../response/koa/stream.js';
import { producedBy, readHead } from '../response/produced.js';
import { onClose } from '../support/connection.js';
import type { Report } from '../support/report.js';
import { within } from '../support/timers.js';
import { coveredError } from './covered-error.js';
import { surviveHangUp } from './hang-up.js';
import { KoaBoundary } from './koa-boundary.js';
import { whenRefreshMayRun } from './refresh-start.js';
import { StandIn } from './stand-in.js';

/** One run of the downstream middleware for a miss, with a client waiting or without. */
export class KoaMiss {
  readonly #ctx: ParameterizedContext;
  readonly #miss: Miss;
  readonly #next: Next;
  readonly #onError: Report;
  readonly #outer: HeaderMap;
  #boundary: KoaBoundary | undefined = undefined;
  #hasReturned = false;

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
      if (outlivesClient) surviveHangUp(boundary, miss, () => new StandIn(boundary, miss, {}));
    }
    if (this.#boundary && slowAfter !== undefined) await this.#raceAgainst(slowAfter, this.#boundary);
    else await this.#produce();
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

  async #raceAgainst(slowAfter: number, boundary: KoaBoundary): Promise<void> {
    const { turns } = boundary;
    const work = turns.follow(() => this.#produce());
    const stopFollowing = (): void => void (boundary.standIn || turns.stopFollowing());
    work.then(stopFollowing, stopFollowing);
    await within(slowAfter, work);
    const stale = this.#hasReturned || this.#ctx.res.headersSent ? undefined : this.#miss.tooSlow();
    if (!stale) return work;
    const standIn = boundary.split(this.#miss, 'client');
    replaceAnswer(this.#ctx, this.#outer, stale);
    void this.#respondTo(standIn, work);
  }

  /** Does for a refresh what Koa does for a client: reports an error, or sends the head and the body. */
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
    pipeline(
      source,
      response,
      (error) => error && source.errored === error && isKoa3(this.#ctx) && this.#report(error),
    );
  }

  async #produce(): Promise<void> {
    const ctx = this.#ctx;
    const miss = this.#miss;
    try {
      await miss.fill.collecting(this.#next);
      if (miss.fill.isCollecting && isStreamed(ctx)) collectFrom(streamOf(ctx), miss.fill);
      if (miss.hasBackup && ctx.respond !== false && isStreamed(ctx)) await firstByte(ctx);
    } catch (error) {
      this.#hasReturned = true;
      this.#onThrown(error);
      return;
    }
    this.#hasReturned = true;
    if (ctx.respond === false || ctx.res.headersSent) miss.fill.drop('raw-response');
    else if (miss.isOwner) this.#onReturned();
  }

  #onReturned(): void {
    const ctx = this.#ctx;
    const miss = this.#miss;
    const { res } = ctx;
    // Koa would not send the type that it guessed for a 304's body, so it must not update an entry either.
    if (ctx.status === 304 && (ctx.body ?? null) !== null) res.removeHeader('content-type');
    const addsType = sendsStatusText(ctx) && !res.hasHeader('content-type');
    if (addsType) ctx.type = 'text';

    const isStream = isStreamed(ctx);
    let bytes: Buffer | undefined;
    const serialize = (): Buffer => {
      bytes = bytesFor(ctx, miss.fill);
      return bytes ?? NO_BYTES;
    };
    const reply = miss.head(
      producedBy(readHead(res), this.#outer, { body: isStream ? undefined : serialize }),
    );
    if (reply) {
      this.#replace(reply, isStream);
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
    const { res } = this.#ctx;
    const miss = this.#miss;
    const head = { ...readHead(res), status: statusOfThrown(error, !isKoa3(this.#ctx)) };
    const facts = { thrown: error ?? true, body: () => NO_BYTES };
    const reply = res.headersSent ? undefined : miss.head(producedBy(head, this.#outer, facts));
    if (miss.isRefresh && FAILURE_STATUSES.has(head.status)) this.#onError(coveredError(error));
    if (reply) {
      this.#replace(reply, false);
      this.#report(error);
      return;
    }
    // The error's own headers would reach every request that it is thrown for.
    if ((error as { headers?: unknown } | undefined)?.headers) miss.fill.drop('thrown');
    throw error;
  }

  #report(error: unknown): void {
    const reported =
      error instanceof Error
        ? error
        : new Error('Something other than an error was thrown', { cause: error });
    this.#ctx.app.emit('error', reported, this.#ctx);
  }
}
