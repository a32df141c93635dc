import { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { HeaderMap } from '../http/headers.js';
import { harmless } from '../response/body-editors.js';
import type { OnFinished } from '../response/internals.js';
import { beforeHeadLeaves, ON_FINISHED } from '../response/internals.js';
import type { Outlet } from '../response/outer-methods.js';
import { OUTLET_METHODS, SavedOutlet } from '../response/outer-methods.js';
import { isServed, onClose } from '../support/connection.js';
import { listenFirst } from '../support/listeners.js';
import type { DiscardingResponse } from './discarding-response.js';
import { connectionFactsOf } from './discarding-response.js';
import { holdRequest } from './keep-request-open.js';
import { Postponement, SharedConnection, type Tenant } from './shared-connection.js';
import type { Side } from './whose-turn.js';
import { Turns } from './whose-turn.js';

/** What tells a response's listeners how it is getting on. */
export const RESPONSE_EVENTS: readonly string[] = [
  'socket',
  'drain',
  'prefinish',
  'finish',
  'close',
  'timeout',
  'error',
];

/** Middleware wraps these too, and a handler may bind them. */
export const HEADER_SETTERS: readonly string[] = ['setHeader', 'appendHeader', 'removeHeader'];

/** A mock's `res.req` may not be the request. */
export interface Exchange {
  readonly req: IncomingMessage & { baseUrl?: unknown; params?: unknown; stream?: EventEmitter };
  readonly res: ServerResponse;
}

/**
 * The line between outer middleware and the handler. It notes how things stood when the request reached the cache, and
 * records what the handler adds, so that each side can keep its own once the handler has a stand-in.
 */
export class Boundary implements Tenant {
  readonly req: Exchange['req'];
  readonly res: ServerResponse;
  readonly turns: Turns;
  readonly status: number;
  readonly headers: HeaderMap;
  /** The way to the client, through outer middleware. */
  readonly outlet: Outlet;
  /** Where the handler's writing goes: `outlet`, until a stand-in takes its place. */
  downstream: Outlet;
  /** What routers and mounts change, and change back. */
  readonly request: object;
  /** The socket, or on HTTP/2 the stream. A mock has none. */
  readonly connection: EventEmitter | undefined;
  /** Its addresses and the like, which it forgets when it closes. */
  readonly connectionFacts: object | undefined;
  /** Returns the headers that session middleware would add for the changes made since. */
  readonly sessionHeaders: () => HeaderMap;
  /** The streams that the handler has piped to the response. */
  readonly sources = new Set<Partial<Readable>>();
  /** Outer compression takes the handler's listeners for `drain` elsewhere. */
  readonly drainListeners = new Set<() => void>();
  /** Those on the response that are outer middleware's. Undefined until the handler begins. */
  outerListeners: Set<unknown> | undefined = undefined;
  outerOnFinished = 0;
  /** How often the handler has corked the response, and not yet uncorked it. */
  corks = 0;
  beforeClosing: Tenant['beforeClosing'] = undefined;
  readonly postponement: Postponement = new Postponement();
  /** The handler's stand-in, once it has one. */
  standIn: DiscardingResponse | undefined = undefined;
  /** Called when the stand-in gets a call that may have been outer middleware's. */
  onDoubtfulCall: (() => void) | undefined = undefined;
  #trailers: Parameters<ServerResponse['addTrailers']>[0][] | undefined = [];
  #releaseRequest: ((isWhole: boolean) => void) | undefined = undefined;

  /**
   * `sessionOwner` is the object with the `session` property: `req`, or Koa's `ctx`. Give it if the handler may outlive
   * its client. Session middleware then never sees what the handler changes, so the boundary watches for that.
   */
  constructor({ req, res }: Exchange, headers: HeaderMap, followed: Side, sessionOwner: object | undefined) {
    this.req = req;
    this.res = res;
    this.turns = new Turns(res, followed);
    this.status = res.statusCode;
    this.headers = headers;
    this.outlet = this.downstream = new SavedOutlet(res);
    this.request = { url: req.url, method: req.method, baseUrl: req.baseUrl, params: req.params };
    this.connection = isServed(req) ? (req.httpVersionMajor === 2 ? req.stream : req.socket) : undefined;
    this.connectionFacts = sessionOwner && connectionFactsOf(req.socket);
    this.sessionHeaders = sessionOwner ? watchSession(sessionOwner) : () => ({});
  }

  /** The handler is about to run. From here on, what is added to the response is recorded as the handler's. */
  begin(): this {
    const { res, connection } = this;
    if (connection && this.connectionFacts && !this.standIn) {
      const shared = SharedConnection.of(connection);
      shared.add(this);
      onClose(res, () => shared.delete(this));
    }
    this.outerListeners = new Set(RESPONSE_EVENTS.flatMap((event) => res.listeners(event)));
    this.outerOnFinished = (Reflect.get(res, ON_FINISHED) as OnFinished | undefined)?.queue?.length ?? 0;
    this.#tapWriting();
    if (connection) this.#tapHeaders();
    this.#recordPipes();
    if (res.on !== EventEmitter.prototype.on) this.#recordDrainListeners();
    if (!res.headersSent) this.#holdTrailers();
    if (!this.standIn) this.#countCorks();
    return this;
  }

  /** Until the handler has a stand-in, all that happens downstream is its doing. */
  get isHandlersTurn(): boolean {
    return !this.standIn || !this.turns.isClientTurn;
  }

  /**
   * While in doubt, `headersSent` is false until both heads are written. A caller that believes this and goes on to
   * change the handler's head must not have Node throw. True if its call is to be dropped.
   */
  dropsLateHead(): boolean {
    const isMisled = Boolean(this.standIn?.headersSent) && !this.res.headersSent;
    if (isMisled) this.onDoubtfulCall?.();
    return isMisled;
  }

  /** The client's answer is not the handler's, so it must not have the handler's trailers. */
  dropTrailers(): void {
    this.#trailers = undefined;
  }

  /** The handler has failed, so its hooks on the response must not run for the stale copy. */
  dropHooks(): void {
    if (!this.standIn) this.#tapWriting();
  }

  /** Runs the cache's own work, such as making a reply. Listeners added meanwhile are about the client's response. */
  forClient<T>(work: () => T): T {
    const record = (_event: string, listener: unknown): unknown => this.outerListeners?.add(listener);
    this.res.on('newListener', record);
    try {
      return work();
    } finally {
      this.res.removeListener('newListener', record);
    }
  }

  onClientClose(listener: () => void): void {
    this.outerListeners?.add(listener);
    listenFirst(this.res, 'close', listener);
  }

  /** Keeps the request open past the client's response. The returned function lets it go. */
  holdRequest(): (isWhole: boolean) => void {
    this.#releaseRequest ??= holdRequest(this.req, () => !this.outerListeners || this.turns.isClientTurn);
    return this.#releaseRequest;
  }

  /** Inner middleware wraps these taps, so its hooks stay with the handler when `downstream` becomes a stand-in. */
  #tapWriting(): void {
    const { res } = this;
    for (const name of OUTLET_METHODS) {
      Reflect.set(
        res,
        name,
        harmless((...args: unknown[]) => Reflect.apply(this.downstream[name], res, args)),
      );
    }
  }

  #tapHeaders(): void {
    const { res, turns } = this;
    for (const name of HEADER_SETTERS) {
      const real = Reflect.get(res, name);
      if (!real) continue;
      Reflect.set(res, name, (...args: unknown[]): unknown => {
        const { standIn } = this;
        if (!standIn) return Reflect.apply(real, res, args);
        // Node would throw, since the client's head has left. A handler's callback must not end the process so.
        const isDoubtful = turns.isPresumedClient && res.headersSent;
        if (turns.isClientTurn && !isDoubtful) return Reflect.apply(real, res, args);
        if (isDoubtful) this.onDoubtfulCall?.();
        if (this.dropsLateHead()) return res;
        return Reflect.apply(Reflect.get(standIn, name), standIn, args) && res;
      });
    }
  }

  #recordPipes(): void {
    this.res
      .on('pipe', (source: Readable) => {
        if (!this.isHandlersTurn) return;
        if (this.standIn?.closed) process.nextTick(() => source.destroy?.());
        else this.sources.add(source);
      })
      .on('unpipe', (source) => this.sources.delete(source));
  }

  #countCorks(): void {
    const { res } = this;
    for (const [name, step] of [
      ['cork', 1],
      ['uncork', -1],
    ] as const) {
      const method: (() => void) | undefined = res[name];
      if (!method) continue;
      res[name] = () => {
        this.corks += step;
        method.call(res);
      };
    }
  }

  #recordDrainListeners(): void {
    const { res } = this;
    const { on } = res;
    (res as EventEmitter).on = (event: string, listener: () => void): EventEmitter => {
      const isHandlers = event === 'drain' && this.isHandlersTurn;
      if (isHandlers && !this.standIn) this.drainListeners.add(listener);
      return Reflect.apply(isHandlers && this.standIn ? EventEmitter.prototype.on : on, res, [
        event,
        listener,
      ]);
    };
  }

  /** They cannot be taken back, so they are added only once the head is known to be the handler's. */
  #holdTrailers(): void {
    const { res } = this;
    const { addTrailers } = res;
    res.addTrailers = (trailers) => {
      if (!this.#trailers || res.headersSent) addTrailers.call(res, trailers);
      else if (this.#trailers.push(trailers) === 1)
        beforeHeadLeaves(res, () => {
          for (const held of this.#trailers ?? []) addTrailers.call(res, held);
        });
    };
  }
}

/** Session middleware sets its cookie as the client's response leaves, too early to see what the handler does. */
function watchSession(owner: object): () => HeaderMap {
  const read = (): string | undefined => {
    try {
      // express-session keeps its expiry under `cookie`, and moves that on by itself.
      return JSON.stringify((owner as { session?: unknown }).session ?? {}, (key, value) =>
        key === 'cookie' ? undefined : value,
      );
    } catch {
      return undefined;
    }
  };
  const before = read();
  return () => (read() === before ? {} : { 'set-cookie': 'changed session=' });
}
