import { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Miss } from '../engine/miss.js';
import type { HeaderMap } from '../http/headers.js';
import { isFeed } from '../http/storability.js';
import { readHead } from '../response/handler-head.js';
import { headersOf, resetHeaders } from '../response/headers.js';
import { beforeHeadLeaves, isCalledByHttp2, PARSED_URL } from '../response/internals.js';
import type { Outlet } from '../response/outer-methods.js';
import { methodsOf, OUTLET_METHODS, SavedOutlet } from '../response/outer-methods.js';
import { mergeable } from '../response/watch-head.js';
import { connectionFactsOf, DiscardingResponse } from './discarding-response.js';
import { divertEvents, divertMembers, divertOnFinished } from './divert-members.js';
import type { Boundary } from './ownership-boundary.js';
import { SharedConnection } from './shared-connection.js';
import type { Side, Turns } from './whose-turn.js';
import { holding } from './whose-turn.js';

/**
 * What a handler goes on against once the cache has answered in its place, or its client has left. It acts as a real
 * response, and nothing that is done to it reaches the client.
 */
export class StandIn {
  readonly turns: Turns;
  readonly response: DiscardingResponse;
  readonly #boundary: Boundary;
  readonly #miss: Miss;
  /** What waits for the client's head to be final. Undefined once it is. */
  #afterClientHead: (() => void)[] | undefined = [];

  /**
   * `rewinds` names the side that gets the request's URL, method and params back as they were when it reached the cache.
   * That is the handler in a refresh, which starts late and with the earlier head too. It is the client when Koa's outer
   * middleware goes on while a mount has the URL changed.
   */
  constructor(boundary: Boundary, miss: Miss, rewinds?: Side) {
    const { req, res, turns, connectionFacts = connectionFactsOf(req.socket) } = boundary;
    const response = new DiscardingResponse(req, connectionFacts, miss.drainLimit);
    this.turns = turns;
    this.response = response;
    this.#boundary = boundary;
    this.#miss = miss;
    boundary.standIn = response;
    boundary.onDoubtfulCall = () => miss.fill.abort();

    if (rewinds === 'handler') {
      response.statusCode = boundary.status;
      resetHeaders(response, boundary.headers);
    } else {
      copyHead(res, response);
      response.setTimeout(req.socket?.timeout ?? 0);
      this.#takeOverCorks();
    }
    boundary.dropTrailers();
    if (miss.isInBackground) this.#reportToFill();
    const releaseRequest = boundary.holdRequest();
    if (rewinds === 'handler') boundary.begin();
    this.#takeOverWriting();

    response.once('close', () => {
      if (!response.writableEnded) for (const source of [...boundary.sources]) source.destroy?.();
    });
    divertMembers(boundary, response);
    divertEvents(boundary, response);
    divertOnFinished(boundary, response);
    this.#takeOverConnection();
    response.once('close', () => {
      turns.as('handler', () => releaseRequest(response.writableEnded));
      turns.handlerDone();
    });
    this.#noticeGivingUp();
    turns.divide(req, 'aborted', holding(false));
    turns.divide(req, PARSED_URL, holding(undefined));
    if (rewinds) turns.divideValues(req, Object.keys(boundary.request), boundary.request, rewinds);
    if (rewinds === 'handler' && 'signal' in req) this.#giveOwnSignal();
  }

  /** A `req.signal` that outer middleware has asked for tells of the client, for whom a refresh does not work. */
  #giveOwnSignal(): void {
    const { req, turns } = this.#boundary;
    if (Object.hasOwn(req, 'signal')) return;
    const own = new AbortController();
    turns.divide(req, 'signal', holding(own.signal));
    this.response.once('close', () => this.response.writableEnded || turns.as('handler', () => own.abort()));
  }

  #takeOverCorks(): void {
    const { res, corks } = this.#boundary;
    for (let cork = 0; cork < corks; cork++) {
      res.uncork();
      this.response.cork();
    }
  }

  #takeOverWriting(): void {
    const { res, turns, outlet } = this.#boundary;
    const { response } = this;
    const { writeHead, write, end } = new SavedOutlet(response);
    this.#boundary.downstream = {
      writeHead(...args) {
        // Node would insist on chunks for a trailer, and a 304 has none.
        if (!response.headersSent) response.removeHeader('trailer');
        writeHead.apply(response, mergeable(args));
        return res;
      },
      write: (...args) => write.apply(response, args),
      end(...args) {
        end.apply(response, args);
        return res;
      },
    };
    // Node asks for an implicit head from the top, so that inner middleware's hooks run.
    methodsOf(response).writeHead = (...args) =>
      turns.as('handler', () => methodsOf(res).writeHead.apply(res, args));
    for (const name of OUTLET_METHODS) {
      const handlers = holding(res[name]);
      const get = (): unknown => (turns.isInDoubt ? this.#inDoubt(name, handlers.get()) : handlers.get());
      const clients = (...args: unknown[]): unknown =>
        turns.as('client', () => Reflect.apply(outlet[name], res, args));
      turns.divide(res, name, { get, set: handlers.set }, holding(clients));
    }
  }

  /**
   * Only a handler or Node calls `res.write` and `res.end` now, since outer wrappers call the methods that they have
   * saved. But a wrapper asks for the head as a handler may, with a bare `writeHead(status)`. So that call serves both:
   * it writes the client's head, and leaves the handler's to be written with its first chunk.
   */
  #inDoubt(name: keyof Outlet, method: unknown): (...args: unknown[]) => unknown {
    const { req, res, turns } = this.#boundary;
    const call = (...args: unknown[]): unknown => {
      if (name === 'write' && req.httpVersionMajor === 2 && isCalledByHttp2(call))
        return turns.as('client', () => methodsOf(res).write.apply(res, args));
      if (name === 'writeHead' && args.length > 1 && this.#boundary.dropsLateHead()) return res;
      if (name !== 'writeHead' || args.length > 1)
        return turns.as('handler', () => Reflect.apply(method as Outlet[typeof name], res, args));
      this.response.statusCode = args[0] as number;
      return turns.as('client', () => (res.headersSent ? res : res.writeHead(res.statusCode)));
    };
    return call;
  }

  /** Express destroys `req.socket` when a handler fails midway, so the handler gets the stand-in's. */
  #takeOverConnection(): void {
    const boundary = this.#boundary;
    const { req, turns, connection } = boundary;
    const socket = this.response.discardingSocket;
    turns.divide(req, 'socket', holding(socket));
    if (!connection) return;
    SharedConnection.of(connection);
    // A listener that was added to the client's connection can be removed through either.
    socket.off = socket.removeListener = (event: string, listener: (...args: never[]) => void): Socket => {
      connection.removeListener(event, listener as () => void);
      return EventEmitter.prototype.removeListener.call(socket, event, listener as () => void) as Socket;
    };
    const postponed: (() => void)[] = [];
    boundary.postponement.events = postponed;
    this.response.once('close', () => {
      boundary.postponement.events = undefined;
      for (const tell of postponed) turns.as('handler', tell);
    });
  }

  /** An outer listener for `close` may call into the handler, as through an `AbortSignal`, and have it give up. */
  #noticeGivingUp(): void {
    const { res, turns } = this.#boundary;
    const { response } = this;
    let hasHeardClose = false;
    this.#boundary.onClientClose(() => {
      hasHeardClose = true;
    });
    turns.as('client', () => {
      for (const name of ['end', 'destroy'] as const) {
        const method = res[name];
        Reflect.set(res, name, (...args: unknown[]): unknown => {
          if (hasHeardClose) response.abandon();
          return Reflect.apply(method, res, args);
        });
      }
    });
  }

  /** No client gets the handler's head. So the fill is shown what outer middleware did to the client's, too. */
  #reportToFill(): void {
    const { res, turns, sessionHeaders } = this.#boundary;
    const { response } = this;
    const { fill } = this.#miss;
    const clientHeadIsFinal = (): void => {
      const waiting = this.#afterClientHead ?? [];
      this.#afterClientHead = undefined;
      for (const act of waiting) act();
    };
    if (res.headersSent || turns.isClosed) {
      clientHeadIsFinal();
    } else {
      beforeHeadLeaves(res, clientHeadIsFinal);
      this.#boundary.onClientClose(clientHeadIsFinal);
    }

    beforeHeadLeaves(response, () => {
      const own = headersOf(response);
      // Each client that left would otherwise leave a feed running.
      if (turns.isUnanswered && isFeed(own)) response.discardingSocket.destroy();
      this.#whenClientHeadIsFinal(() =>
        fill.sent(response.statusCode, this.#clientHeaders(), sessionHeaders(), own),
      );
    });
    response.once('close', () => {
      fill.taken();
      if (response.writableEnded) this.#whenClientHeadIsFinal(() => fill.abort());
      else fill.abort();
    });
  }

  #whenClientHeadIsFinal(act: () => void): void {
    if (this.#afterClientHead) this.#afterClientHead.push(act);
    else act();
  }

  /** For a client that left before its head, outer hooks are run all the same: one may set a cookie. */
  #clientHeaders(): HeaderMap {
    const { res, turns } = this.#boundary;
    return turns.as('client', () => {
      try {
        if (turns.isClosed && !res.headersSent) res.writeHead(this.response.statusCode);
      } catch {
        this.#miss.fill.abort();
      }
      return headersOf(res);
    });
  }
}

function copyHead(from: ServerResponse, to: ServerResponse): void {
  const { status, message, headers, names } = readHead(from);
  to.statusCode = status;
  if (message) to.statusMessage = message;
  for (const name of names) if (!name.startsWith(':')) to.setHeader(name, headers[name.toLowerCase()] ?? '');
  if (!from.headersSent) return;
  to.removeHeader('trailer');
  to.writeHead(status);
}
