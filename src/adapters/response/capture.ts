import type { ServerResponse } from 'node:http';
import type { Fill } from '../../engine/fill.js';
import { NO_BYTES } from '../../engine/reply.js';
import type { Reply } from '../../engine/steps.js';
import { BODY_HEADERS } from '../../http/conditionals.js';
import { BODILESS_STATUSES } from '../../http/content.js';
import type { HeaderMap } from '../../http/headers.js';
import { startTimer, type Timer } from '../../support/timers.js';
import { afterClient, onClose, watchConnection } from './close.js';
import { detach, type Listeners, listenersOf, listenersSince, type Outlet } from './detach.js';
import { absorbHead, completeHead, sendHead } from './head.js';
import { addVary, applyReply, headersOf, producedBy, resetHeaders } from './headers.js';
import { createShadow, watchSession } from './shadow.js';

interface Chunk {
  readonly data: string | Uint8Array;
  readonly encoding: BufferEncoding;
}

/** Stands between a handler and its response: shows the fill what is written, and lets it swap the answer. */
export class Capture {
  readonly #res: ServerResponse;
  readonly #fill: Fill;
  readonly #outer: HeaderMap;
  #outlet: Outlet;
  /** The status that the handler's head had, once it has come. */
  #status: number | undefined = undefined;
  /** The client has another answer, so the handler's bytes go nowhere. */
  #muted = false;
  /** Outer middleware is running, and what it calls on the response is not the handler's doing. */
  #inOutlet = false;
  /** A body that came whole, with `end`, until the fill has seen it. */
  #whole: Chunk | undefined = undefined;
  #slowTimer: Timer | undefined = undefined;
  /** In a refresh: the headers that outer middleware gave the client, or would have. */
  #clientHeaders: (() => HeaderMap[]) | undefined = undefined;

  constructor(res: ServerResponse, fill: Fill) {
    const methods = res as unknown as Outlet;
    this.#res = res;
    this.#fill = fill;
    this.#outer = headersOf(res);
    this.#outlet = { writeHead: methods.writeHead, write: methods.write, end: methods.end };
    methods.writeHead = (status, reason, headers) => this.#writeHead(status, reason, headers);
    methods.write = (...args) => this.#write(args);
    methods.end = (...args) => this.#end(args);
  }

  /** Call before running the handler for a client that waits for it. */
  start(): this {
    const res = this.#res;
    const { slowAfter } = this.#fill;
    if (slowAfter !== undefined) this.#slowTimer = startTimer(slowAfter, this.#prepareToLeaveClient());
    // First, so that the fill is dropped before a handler can react by ending its body early.
    onClose(res, () => {
      clearTimeout(this.#slowTimer);
      this.#fill.abort();
    });
    this.#fill.start();
    return this;
  }

  /** Sends the stale copy. `runHandler` is called when the client has it, so that it cannot hold that up. */
  refresh(stale: Reply, runHandler: () => void): void {
    const res = this.#res;
    const { statusCode } = res;
    const session = watchSession(res.req);
    const shadow = createShadow(res.req, this.#fill, statusCode, this.#outer);
    afterClient(res, async () => {
      if (!(await this.#fill.isStillNeeded())) return;
      this.#fill.start();
      runHandler();
    });
    this.#send(stale, false);
    this.#detach(shadow, new Map(), session);
  }

  /** The handler threw, and no framework will answer for it. True if a stale copy did. */
  recover(): boolean {
    const fill = this.#fill;
    const reply = this.#status ? undefined : fill.head(producedBy(this.#res, this.#outer, 500, true));
    if (reply) this.#standIn(reply);
    else fill.abort();
    return this.#muted || this.#clientHeaders !== undefined;
  }

  /** Notes how things stand before the handler runs, and returns what to do if it proves too slow. */
  #prepareToLeaveClient(): () => void {
    const res = this.#res;
    const before = listenersOf(res);
    const session = watchSession(res.req);
    const tieToConnection = watchConnection(res);
    return () => {
      const stale = res.headersSent || res.destroyed ? undefined : this.#fill.tooSlow();
      if (!stale) return;
      const handlerListeners = listenersSince(res, before);
      const shadow = createShadow(res.req, this.#fill, res.statusCode, headersOf(res));
      tieToConnection(shadow);
      this.#send(stale, false);
      this.#detach(shadow, handlerListeners, session);
    };
  }

  #detach(shadow: ServerResponse, handlerListeners: Listeners, session: () => HeaderMap): void {
    const sent = headersOf(this.#res);
    this.#clientHeaders = () => [sent, session()];
    this.#outlet = detach(this.#res, shadow, handlerListeners);
  }

  #writeHead(status: number, reason: unknown, headers: unknown): ServerResponse {
    const res = this.#res;
    const fill = this.#fill;
    if (this.#muted && !this.#inOutlet) return res;
    if (this.#status || this.#inOutlet || !fill.isOwner) {
      this.#outlet.writeHead.call(res, status, reason, headers);
      return res;
    }
    // The client's response is still ending, so inner middleware has been told that the head is already sent.
    if (this.#clientHeaders && res.headersSent) fill.giveUp('incomplete');
    absorbHead(res, status, reason, headers);
    clearTimeout(this.#slowTimer);
    this.#status = res.statusCode;
    this.#declareLength();
    addVary(res, fill.vary);
    const reply = fill.head(producedBy(res, this.#outer, res.statusCode));
    for (const headers of this.#clientHeaders?.() ?? []) fill.inspect(headers);
    try {
      if (reply) this.#standIn(reply);
      else this.#sendOwnHead();
    } catch (error) {
      fill.abort();
      throw error;
    }
    return res;
  }

  #sendOwnHead(): void {
    const res = this.#res;
    if (this.#whole) {
      this.#show(this.#whole);
      this.#fill.end();
    }
    if (!completeHead(res, this.#fill)) {
      sendHead(res, this.#fill, this.#outlet.writeHead);
      return;
    }
    for (const name of BODY_HEADERS) res.removeHeader(name);
    res.statusCode = 304;
    res.statusMessage = '';
    this.#muted = true;
    sendHead(res, this.#fill, this.#outlet.writeHead);
    this.#toOutlet(this.#outlet.end, []);
  }

  #write(args: unknown[]): boolean {
    if (!this.#take(args, false)) return this.#outlet.write.apply(this.#res, args);
    if (this.#muted) {
      acknowledge(args);
      return true;
    }
    // A slow client must not hold up those who wait. What piles up for it is bounded by `maxEntryBytes`.
    return this.#toOutlet(this.#outlet.write, args) || this.#fill.wantsBody;
  }

  #end(args: unknown[]): ServerResponse {
    if (this.#take(args, true)) this.#fill.end();
    if (this.#muted && !this.#inOutlet) acknowledge(args);
    else this.#toOutlet(this.#outlet.end, args);
    return this.#res;
  }

  /** Shows the fill a chunk, and the head before it. False if the call is none of its business. */
  #take([data, encoding]: unknown[], isLast: boolean): boolean {
    const res = this.#res;
    if (this.#inOutlet || !this.#fill.isOwner) return false;
    const hasData = typeof data === 'string' || data instanceof Uint8Array;
    // Node throws for any other chunk, and should do so before the head is written.
    if (!hasData && !(isLast && (!data || typeof data === 'function'))) return false;

    const chunk: Chunk = {
      data: hasData ? data : NO_BYTES,
      encoding: typeof encoding === 'string' && encoding ? (encoding as BufferEncoding) : 'utf8',
    };
    if (!this.#status) {
      if (isLast) this.#whole = chunk;
      // From the top, as Node would, so that inner middleware's hooks run.
      res.writeHead(res.statusCode);
      this.#whole = undefined;
    }
    // An error handler that finds the head sent often sets its status anyway, and goes on to write its message.
    if (res.statusCode !== this.#status) this.#fill.abort();
    this.#show(chunk);
    return true;
  }

  #show({ data, encoding }: Chunk): void {
    if (this.#fill.wantsBody) this.#fill.write(typeof data === 'string' ? Buffer.from(data, encoding) : data);
  }

  /** Node does this for a body that comes whole, but only if it writes the head itself. */
  #declareLength(): void {
    const res = this.#res;
    if (!this.#whole || BODILESS_STATUSES.has(res.statusCode) || res.req.method === 'HEAD') return;
    if (res.hasHeader('content-length') || res.hasHeader('transfer-encoding') || res.hasHeader('trailer'))
      return;
    res.setHeader('Content-Length', Buffer.byteLength(this.#whole.data, this.#whole.encoding));
  }

  #standIn(reply: Reply): void {
    this.#status ??= reply.status;
    this.#muted = true;
    this.#send(reply, true);
  }

  /** Past inner middleware, whose work is in the reply already. */
  #send(reply: Reply, endsFill: boolean): void {
    const res = this.#res;
    resetHeaders(res, this.#outer);
    applyReply(res, reply);
    res.statusCode = reply.status;
    res.statusMessage = reply.statusMessage ?? '';
    if (endsFill) sendHead(res, this.#fill, this.#outlet.writeHead);
    else this.#toOutlet(this.#outlet.writeHead as Outlet['end'], [reply.status]);
    this.#toOutlet(
      this.#outlet.end,
      res.req.method === 'HEAD' || reply.body.length === 0 ? [] : [reply.body],
    );
  }

  #toOutlet<T>(method: (this: ServerResponse, ...args: unknown[]) => T, args: unknown[]): T {
    const wasInOutlet = this.#inOutlet;
    this.#inOutlet = true;
    try {
      return method.apply(this.#res, args);
    } finally {
      this.#inOutlet = wasInOutlet;
    }
  }
}

/** Calls back a write that went nowhere. */
function acknowledge(args: unknown[]): void {
  const callback = args.find((arg) => typeof arg === 'function');
  if (callback) process.nextTick(callback);
}
