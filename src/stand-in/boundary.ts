import { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { HeaderMap } from '../http/headers.js';
import type { OnFinished } from '../response/internals.js';
import { beforeHeadLeaves, ON_FINISHED, ON_FINISHED_LISTENER } from '../response/internals.js';
import type { Outlet } from '../response/outlet.js';
import { SavedOutlet } from '../response/outlet.js';
import { isServed } from '../support/connection.js';
import { listenFirst } from '../support/listeners.js';
import type { DiscardingResponse } from './discarding-response.js';
import { connectionFactsOf } from './discarding-response.js';
import { holdRequest } from './hold-request.js';
import type { Side } from './turns.js';
import { Turns } from './turns.js';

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

export const CONNECTION_EVENTS: readonly string[] = ['aborted', 'end', 'error', 'close'];

/** A mock's `res.req` may not be the request. */
export interface Exchange {
  readonly req: IncomingMessage & { baseUrl?: unknown; params?: unknown; stream?: EventEmitter };
  readonly res: ServerResponse;
}

/** How things stood when the request reached the cache, so that what is the handler's can be told apart later. */
export class Boundary {
  readonly req: Exchange['req'];
  readonly res: ServerResponse;
  readonly turns: Turns;
  readonly status: number;
  readonly headers: HeaderMap;
  readonly outlet: Outlet;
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
  /** Those on the response and on the connection that are outer middleware's. Undefined until the handler begins. */
  outerListeners: Set<unknown> | undefined = undefined;
  outerOnFinished = 0;
  /** The handler's stand-in, once it has one. */
  standIn: DiscardingResponse | undefined = undefined;
  #trailers: Parameters<ServerResponse['addTrailers']>[0][] | undefined = [];
  #releaseRequest: ((isWhole: boolean) => void) | undefined = undefined;

  /** `sessionOwner` is given if the handler may outlive its client, and so never pass outer middleware. */
  constructor({ req, res }: Exchange, headers: HeaderMap, followed: Side, sessionOwner: object | undefined) {
    this.req = req;
    this.res = res;
    this.turns = new Turns(res, followed);
    this.status = res.statusCode;
    this.headers = headers;
    this.outlet = new SavedOutlet(res);
    this.request = { url: req.url, method: req.method, baseUrl: req.baseUrl, params: req.params };
    this.connection = isServed(req) ? (req.httpVersionMajor === 2 ? req.stream : req.socket) : undefined;
    this.connectionFacts = sessionOwner && connectionFactsOf(req.socket);
    this.sessionHeaders = sessionOwner ? watchSession(sessionOwner) : () => ({});
  }

  /** The handler is about to run. */
  begin(): this {
    const { res, connection } = this;
    this.outerListeners = new Set([
      ...RESPONSE_EVENTS.flatMap((event) => res.listeners(event)),
      ...CONNECTION_EVENTS.flatMap((event) => connection?.listeners(event) ?? []),
    ]);
    this.outerOnFinished = (Reflect.get(res, ON_FINISHED) as OnFinished | undefined)?.queue?.length ?? 0;
    res
      .on('pipe', (source) => this.sources.add(source))
      .on('unpipe', (source) => this.sources.delete(source));
    if (res.on !== EventEmitter.prototype.on) this.#watchDrainListeners();
    if (!res.headersSent) this.#holdTrailers();
    return this;
  }

  /** The client's answer is not the handler's, so it must not have the handler's trailers. */
  dropTrailers(): void {
    this.#trailers = undefined;
  }

  onClientClose(listener: () => void): void {
    this.outerListeners?.add(listener);
    listenFirst(this.res, 'close', listener);
  }

  handlersConnectionListeners(): [event: string, listener: () => void][] {
    const { connection, outerListeners } = this;
    return CONNECTION_EVENTS.flatMap((event) =>
      ((connection?.listeners(event) ?? []) as (() => void)[])
        .filter(
          (listener) => outerListeners?.has(listener) === false && listener.name !== ON_FINISHED_LISTENER,
        )
        .map((listener): [string, () => void] => [event, listener]),
    );
  }

  /** Keeps the request open past the client's response. The result lets it go. */
  holdRequest(): (isWhole: boolean) => void {
    this.#releaseRequest ??= holdRequest(this.req, () => !this.outerListeners || this.turns.isClientTurn);
    return this.#releaseRequest;
  }

  #watchDrainListeners(): void {
    const { res } = this;
    const { on } = res;
    (res as EventEmitter).on = (event: string, listener: () => void): EventEmitter => {
      const isHandlers = event === 'drain' && !(this.standIn && this.turns.isClientTurn);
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
