import type { ServerResponse } from 'node:http';
import type { Miss } from '../engine/miss.js';
import type { HeaderMap } from '../http/headers.js';
import { isFeed } from '../http/storability.js';
import { mergeable } from '../response/head.js';
import { headersOf, resetHeaders } from '../response/headers.js';
import { beforeHeadLeaves, PARSED_URL } from '../response/internals.js';
import type { Outlet } from '../response/outlet.js';
import { methodsOf, SavedOutlet } from '../response/outlet.js';
import { readHead } from '../response/produced.js';
import { harmless } from '../response/wrappers.js';
import type { Boundary } from './boundary.js';
import { connectionFactsOf, DiscardingResponse } from './discarding-response.js';
import { redirectEvents, redirectMembers, redirectOnFinished } from './redirect.js';
import type { Side, Turns } from './turns.js';
import { holding } from './turns.js';

interface Options {
  /** The side that goes on with the request as it reached the cache. For a handler, the head is as it was then too. */
  readonly rewinds?: Side | undefined;
  /** The handler writes through a capture, whose owner will point it at `outlet`. */
  readonly isCaptured?: boolean;
}

/**
 * What a handler goes on against once the cache has answered in its place, or its client has left. It acts as a real
 * response, and nothing that is done to it reaches the client.
 */
export class StandIn {
  readonly turns: Turns;
  readonly response: DiscardingResponse;
  readonly outlet: Outlet;
  readonly #boundary: Boundary;
  readonly #miss: Miss;
  /** What waits for the client's head to be final. Undefined once it is. */
  #afterClientHead: (() => void)[] | undefined = [];

  constructor(boundary: Boundary, miss: Miss, { rewinds, isCaptured }: Options) {
    const { req, res, turns, connectionFacts = connectionFactsOf(req.socket) } = boundary;
    const response = new DiscardingResponse(req, connectionFacts, miss.drainLimit);
    this.turns = turns;
    this.response = response;
    this.#boundary = boundary;
    this.#miss = miss;
    boundary.standIn = response;

    if (rewinds === 'handler') {
      response.statusCode = boundary.status;
      resetHeaders(response, boundary.headers);
    } else {
      copyHead(res, response);
      response.setTimeout(req.socket?.timeout ?? 0);
    }
    boundary.dropTrailers();
    if (miss.isInBackground) this.#reportToFill();
    const releaseRequest = boundary.holdRequest();
    if (rewinds === 'handler') boundary.begin();
    this.outlet = this.#takeOverWriting(isCaptured === true);

    response.once('close', () => {
      if (!response.writableEnded) for (const source of [...boundary.sources]) source.destroy?.();
      res.prependListener('pipe', (late) => process.nextTick(() => late.destroy?.()));
    });
    redirectMembers(boundary, response);
    redirectEvents(boundary, response);
    redirectOnFinished(boundary, response);
    response.once('close', () => {
      turns.as('handler', () => releaseRequest(response.writableEnded));
      turns.handlerDone();
    });
    this.#noticeGivingUp();
    // Express destroys `req.socket` when a handler fails midway.
    turns.divide(req, 'socket', holding(response.discardingSocket));
    turns.divide(req, 'aborted', holding(false));
    turns.divide(req, PARSED_URL, holding(undefined));
    if (rewinds) turns.divideValues(req, Object.keys(boundary.request), boundary.request, rewinds);
  }

  #takeOverWriting(isCaptured: boolean): Outlet {
    const { res, turns, outlet: clientOutlet } = this.#boundary;
    const { response } = this;
    const { writeHead, write, end } = new SavedOutlet(response);
    const outlet: Outlet = {
      writeHead(...args) {
        // Node would insist on chunks for it, which a 304 has none of.
        if (!response.headersSent) response.removeHeader('trailer');
        writeHead.apply(response, mergeable(args));
        return res;
      },
      write: harmless((...args) => write.apply(response, args)),
      end: harmless((...args) => {
        end.apply(response, args);
        return res;
      }),
    };
    // Node asks for an implicit head from the top, so that inner middleware's hooks run.
    methodsOf(response).writeHead = (...args) =>
      turns.as('handler', () => methodsOf(res).writeHead.apply(res, args));
    for (const name of ['writeHead', 'write', 'end'] as const)
      turns.divide(
        res,
        name,
        holding(isCaptured ? res[name] : outlet[name]),
        holding((...args: unknown[]) =>
          turns.as('client', () => Reflect.apply(clientOutlet[name], res, args)),
        ),
      );
    return outlet;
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
    if (this.#boundary.handlersConnectionListeners().length > 0 && !this.#miss.outlivesClient)
      this.#endWithConnection();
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

  /** A handler that listens on the client's connection may cut its work short when that closes. */
  #endWithConnection(): void {
    const { connection } = this.#boundary;
    const drop = (): unknown => this.response.destroy();
    connection?.prependOnceListener('close', drop);
    this.response.once('close', () => connection?.removeListener('close', drop));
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
