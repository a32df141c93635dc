import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { isServed } from '../../engine/visit.js';
import type { HeaderMap } from '../../http/headers.js';
import { listenFirst } from '../../support/listeners.js';
import type { OnFinished } from '../response/internals.js';
import { ON_FINISHED } from '../response/internals.js';
import type { Outlet } from '../response/outlet.js';
import { outletOf } from '../response/outlet.js';
import type { DeadEndResponse } from './dead-end.js';
import { holdRequest } from './request.js';
import type { Side } from './sides.js';
import { Sides } from './sides.js';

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

/** How things stood when the request reached the cache, so that what is the handler's can be told apart later. */
export class Checkpoint {
  readonly res: ServerResponse;
  readonly sides: Sides;
  readonly status: number;
  readonly headers: HeaderMap;
  readonly outlet: Outlet;
  readonly on: ServerResponse['on'];
  /** What routers and mounts change, and change back. */
  readonly request: object;
  /** The socket, or on HTTP/2 the stream. A mock has none. */
  readonly connection: EventEmitter | undefined;
  /** Returns the headers that session middleware would add for the changes made since. */
  readonly sessionHeaders: () => HeaderMap;
  /** The streams that the handler has piped to the response. */
  readonly sources = new Set<Partial<Readable>>();
  /** Those on the response and on the connection that are outer middleware's. Undefined until the handler begins. */
  outerListeners: Set<unknown> | undefined = undefined;
  outerOnFinished = 0;
  /** The handler's stand-in, once it has one. */
  standIn: DeadEndResponse | undefined = undefined;
  #releaseRequest: ((isWhole: boolean) => void) | undefined = undefined;

  /** `sessionOwner` is given if the handler's response may be stored without passing outer middleware. */
  constructor(res: ServerResponse, headers: HeaderMap, followed: Side, sessionOwner: object | undefined) {
    const req: IncomingMessage & { baseUrl?: unknown; params?: unknown; stream?: EventEmitter } = res.req;
    this.res = res;
    this.sides = new Sides(res, followed);
    this.status = res.statusCode;
    this.headers = headers;
    this.outlet = outletOf(res);
    this.on = res.on;
    this.request = { url: req.url, method: req.method, baseUrl: req.baseUrl, params: req.params };
    this.connection = isServed(req) ? (req.httpVersionMajor === 2 ? req.stream : req.socket) : undefined;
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
    return this;
  }

  onClientClose(listener: () => void): void {
    this.outerListeners?.add(listener);
    listenFirst(this.res, 'close', listener);
  }

  handlersConnectionListeners(): [event: string, listener: () => void][] {
    const { connection, outerListeners } = this;
    return CONNECTION_EVENTS.flatMap((event) =>
      ((connection?.listeners(event) ?? []) as (() => void)[])
        .filter((listener) => outerListeners?.has(listener) === false)
        .map((listener): [string, () => void] => [event, listener]),
    );
  }

  /** Keeps the request open past the client's response. The result lets it go. */
  holdRequest(): (isWhole: boolean) => void {
    this.#releaseRequest ??= holdRequest(this.res.req, () => !this.outerListeners || this.sides.isClientTurn);
    return this.#releaseRequest;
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
