import { ReadStream } from 'node:fs';
import type { ServerResponse } from 'node:http';
import type { Watcher } from '../engine/miss.js';
import type { Chunk, Produced } from '../engine/produced.js';
import type { Reply } from '../engine/reply.js';
import type { HeaderMap } from '../http/headers.js';
import { listenFirst } from '../support/listeners.js';
import { harmless } from './body-editors.js';
import type { Head } from './handler-head.js';
import { absorbHead, producedBy, producedByError, readHead, withChanges } from './handler-head.js';
import type { Method, Outlet } from './outer-methods.js';
import { methodsOf, SavedOutlet } from './outer-methods.js';
import { Pace } from './pace.js';

/** What a capture does for a client that waits. */
export interface Client {
  /** Runs what may make a reply for the client in the handler's place. */
  replyFrom(makeReply: () => Reply | undefined): Reply | undefined;
  /** Adds the cache's headers to the handler's. */
  stamp(): void;
  /** The handler is at its end, so the reply can simply take the place of its body. */
  atEnd(reply: Reply, callback: unknown): void;
  /** The handler goes on, and needs a stand-in. */
  midway(reply: Reply): void;
}

/**
 * - `open`: the handler has written nothing.
 * - `holding`: inner hooks on `writeHead` are being run early, because the response may be replaced.
 * - `underway`: outer code has a chunk, and those hooks run when Node asks for the head.
 * - `judged`: the miss has seen the head.
 * - `replaced`: another answer has taken the place of a body that came whole.
 */
type Stage = 'open' | 'holding' | 'underway' | 'judged' | 'replaced';

/** A hook on `writeHead` expects `headersSent` to be true once it has called on, even when it is run early. */
const AS_IF_SENT: PropertyDescriptor = { configurable: true, value: true };

/** Sits between a handler and outer middleware. Passes each call on as it came, and shows the miss what is written. */
export class Capture {
  readonly outlet: Outlet;
  pace: Pace | undefined = undefined;
  /** Hears of a write's failure before the handler. True hides it. */
  hidesError: ((error: unknown) => boolean) | undefined = undefined;

  readonly #res: ServerResponse;
  readonly #miss: Watcher;
  readonly #outer: HeaderMap;
  readonly #client: Client | undefined;
  readonly #taps: Outlet;
  readonly #on: ServerResponse['on'];
  #stage: Stage = 'open';
  /** While `underway`: the handler's own head, and the one that outer wrappers had made of it when the hooks began. */
  #heads: { readonly own: Head; beforeHooks?: Head } | undefined = undefined;
  /** The response's status after the last call. */
  #status: number | undefined = undefined;
  /** Outer middleware is running, and what it calls on the response is not the handler's doing. */
  #inOutlet = false;
  #isFile = false;

  /** Without `client`, it is for a refresh or a dry run, and adds nothing to the response. */
  constructor(res: ServerResponse, miss: Watcher, outer: HeaderMap, client?: Client) {
    this.#res = res;
    this.#miss = miss;
    this.#outer = outer;
    this.#client = client;
    this.#on = res.on;
    this.outlet = new SavedOutlet(res);
    const methods = methodsOf(res);
    methods.writeHead = (...args) => this.#writeHead(args);
    methods.write = harmless((...args) => this.#write(args));
    methods.end = harmless((...args) => this.#end(args));
    this.#taps = new SavedOutlet(res);
    listenFirst(res, 'pipe', (source?: object) => {
      this.#isFile = source instanceof ReadStream;
    });
  }

  get hasBegun(): boolean {
    return this.#stage !== 'open';
  }

  #show(produced: Produced): Reply | undefined {
    const judge = (): Reply | undefined => this.#miss.head(produced);
    return this.#client ? this.#client.replyFrom(judge) : judge();
  }

  /** The handler threw, and no framework will answer for it. True if a stale copy did. */
  recover(error: unknown): boolean {
    const miss = this.#miss;
    const reply = this.hasBegun ? undefined : this.#show(producedByError(this.#res, this.#outer, error));
    this.#stage = 'judged';
    if (reply) this.#replaceAtEnd(reply);
    else miss.fill.abort();
    return reply !== undefined;
  }

  #writeHead(args: unknown[]): ServerResponse {
    const res = this.#res;
    const stage = this.#stage;
    if (stage === 'holding') return Object.defineProperty(absorbHead(res, args), 'headersSent', AS_IF_SENT);
    if (stage === 'open' || stage === 'underway') {
      const head = readHead(res, args);
      const { own, beforeHooks = head } = this.#heads ?? {};
      const reply = this.#judge(own ? withChanges(own, beforeHooks, head) : head, {
        isUnderway: stage === 'underway',
      });
      if (reply) this.#client?.midway(reply);
    }
    return this.#pass(this.outlet.writeHead, args, stage);
  }

  #write(args: unknown[]): boolean {
    if (this.#swallows(args)) return true;
    const chunk = this.#isHandlers() ? chunkOf(args) : undefined;
    if (chunk === undefined) return this.#passUnseen(this.outlet.write, args);
    const { fill } = this.#miss;
    const stage = this.#stage;
    const reply = this.#begin();
    if (reply) this.#client?.midway(reply);

    const copy = fill.write(chunk);
    if (copy && this.#client) {
      this.pace ??= new Pace(this.#res, fill, this.#on, this.hidesError);
      const isCalledBack = typeof args.at(-1) === 'function';
      if (isCalledBack) args[args.length - 1] = this.pace.track(args.at(-1) as () => void);
      // Node then queues the fill's own copy for a slow client, so the budget already covers that memory.
      if (typeof args[0] !== 'string' && (isCalledBack || fill.isAwaited)) args[0] = copy;
    }
    const { write } = this.#res;
    const hasRoom = this.#pass(this.outlet.write, args, stage);
    if (this.#res.write !== write) fill.abort();
    this.pace?.wrote(hasRoom !== false);
    return hasRoom;
  }

  #end(args: unknown[]): ServerResponse {
    if (this.#swallows(args)) return this.#res;
    const isEmpty = !args[0] || typeof args[0] === 'function';
    const chunk = !this.#isHandlers() ? undefined : isEmpty ? '' : chunkOf(args);
    if (chunk === undefined) return this.#passUnseen(this.outlet.end, args);
    const stage = this.#stage;
    const reply = this.#begin(() => chunk);
    if (reply) {
      this.#replaceAtEnd(
        reply,
        args.find((arg) => typeof arg === 'function'),
      );
      return this.#res;
    }
    this.#miss.fill.write(chunk);
    this.#miss.fill.end();
    return this.#pass(this.outlet.end, args, stage);
  }

  #replaceAtEnd(reply: Reply, callback?: unknown): void {
    this.#stage = 'replaced';
    // HTTP/2's `end` writes from the top, and the reply is not for inner wrappers.
    Object.assign(this.#res, { write: this.#taps.write, writeHead: this.#taps.writeHead });
    this.#pass(() => this.#client?.atEnd(reply, callback), [], 'judged');
  }

  /** What comes after a body that was replaced, as from a handler that a timeout has overtaken, goes nowhere. */
  #swallows(args: unknown[]): boolean {
    if (this.#stage !== 'replaced' || !this.#res.writableEnded) return false;
    if (typeof args.at(-1) === 'function') process.nextTick(args.at(-1) as () => void);
    return true;
  }

  #isHandlers(): boolean {
    return !this.#inOutlet && this.#miss.isOwner;
  }

  /** Node refuses a chunk of another type, but an outer wrapper may take it, and the capture would then lack it. */
  #passUnseen<T>(method: Method<T>, args: unknown[]): T {
    const isHandlers = this.#isHandlers();
    const result = method.apply(this.#res, args);
    if (isHandlers) this.#miss.fill.abort();
    return result;
  }

  /** Comes before each chunk. Judges the head with the first, unless inner hooks have yet to add to it. */
  #begin(body?: () => Chunk): Reply | undefined {
    const res = this.#res;
    if (this.#stage !== 'open') {
      if (this.#hasGoneWrong()) this.#miss.fill.abort();
      return undefined;
    }
    if (res.writeHead !== this.#taps.writeHead) {
      const own = readHead(res);
      if (!this.#miss.expectsToReplace(own, body !== undefined)) return this.#awaitHooks(own);
      this.#runHooks();
    }
    return this.#judge(readHead(res), { body });
  }

  /**
   * An error handler that finds the head sent often sets its status anyway, and goes on to write its message. And an
   * outer wrapper that puts Node's `write` back takes the capture's off, so that chunks are missed.
   */
  #hasGoneWrong(): boolean {
    const res = this.#res;
    return (
      res.statusCode !== (this.#status ?? res.statusCode) || res.write === Object.getPrototypeOf(res).write
    );
  }

  #awaitHooks(own: Head): undefined {
    const res = this.#res;
    const methods = methodsOf(res);
    const hooks = methods.writeHead;
    const heads: { own: Head; beforeHooks?: Head } = { own };
    this.#heads = heads;
    this.#stage = 'underway';
    methods.writeHead = function (...args) {
      heads.beforeHooks ??= readHead(res, args);
      return hooks.apply(this, args);
    };
  }

  #runHooks(): void {
    const res = this.#res;
    this.#stage = 'holding';
    try {
      res.writeHead(res.statusCode);
    } finally {
      this.#stage = 'open';
      Reflect.deleteProperty(res, 'headersSent');
    }
    methodsOf(res).writeHead = this.#taps.writeHead;
  }

  #judge(head: Head, facts: Pick<Produced, 'body' | 'isUnderway'>): Reply | undefined {
    const res = this.#res;
    this.#stage = 'judged';
    if (res.headersSent) return undefined;
    const reply = this.#show(producedBy(head, this.#outer, { ...facts, isFile: this.#isFile }));
    if (reply || !this.#client) return reply;
    const { etag } = this.#miss;
    if (etag !== undefined) res.setHeader('ETag', etag);
    this.#client.stamp();
    return undefined;
  }

  /** If Node refuses the call that began the response, an error handler may begin it again. */
  #pass<T>(method: Method<T>, args: unknown[], stageBefore: Stage): T {
    const res = this.#res;
    const wasInOutlet = this.#inOutlet;
    this.#inOutlet = true;
    try {
      return method.apply(res, args);
    } catch (error) {
      this.#miss.fill.abort();
      if (stageBefore === 'open' && !res.headersSent) [this.#stage, this.#heads] = ['open', undefined];
      throw error;
    } finally {
      this.#inOutlet = wasInOutlet;
      this.#status = res.statusCode;
    }
  }
}

function chunkOf([data, encoding]: unknown[]): Chunk | undefined {
  if (typeof data !== 'string') return data instanceof Uint8Array ? data : undefined;
  if (typeof encoding !== 'string' || encoding === '' || encoding === 'utf8') return data;
  return Buffer.isEncoding(encoding) ? Buffer.from(data, encoding) : undefined;
}
