import type { ServerResponse } from 'node:http';
import type { Miss } from '../../engine/miss.js';
import type { HeaderMap } from '../../http/headers.js';
import { isFeed } from '../../http/storability.js';
import { mergeable } from '../response/head.js';
import { headersOf, resetHeaders } from '../response/headers.js';
import { beforeHeadLeaves, PARSED_URL } from '../response/internals.js';
import type { Outlet } from '../response/outlet.js';
import { methodsOf, SavedOutlet } from '../response/outlet.js';
import { readHead } from '../response/produced.js';
import { harmless } from '../response/wrappers.js';
import type { Checkpoint } from './checkpoint.js';
import { connectionFactsOf, DeadEndResponse } from './dead-end.js';
import { frontEvents, frontMembers, frontOnFinished } from './front.js';
import type { Side, Sides } from './sides.js';
import { cellWith } from './sides.js';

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
  readonly sides: Sides;
  readonly response: DeadEndResponse;
  readonly outlet: Outlet;
  readonly #checkpoint: Checkpoint;
  readonly #miss: Miss;
  /** What waits for the client's head to be final. Undefined once it is. */
  #afterClientHead: (() => void)[] | undefined = [];

  constructor(checkpoint: Checkpoint, miss: Miss, { rewinds, isCaptured }: Options) {
    const { req, res, sides, connectionFacts = connectionFactsOf(req.socket) } = checkpoint;
    const response = new DeadEndResponse(req, connectionFacts, miss.drainLimit);
    this.sides = sides;
    this.response = response;
    this.#checkpoint = checkpoint;
    this.#miss = miss;
    checkpoint.standIn = response;

    if (rewinds === 'handler') {
      response.statusCode = checkpoint.status;
      resetHeaders(response, checkpoint.headers);
    } else {
      copyHead(res, response);
      response.setTimeout(req.socket?.timeout ?? 0);
    }
    checkpoint.dropTrailers();
    if (miss.isInBackground) this.#reportToFill();
    const releaseRequest = checkpoint.holdRequest();
    if (rewinds === 'handler') checkpoint.begin();
    this.outlet = this.#takeOverWriting(isCaptured === true);

    response.once('close', () => {
      if (!response.writableEnded) for (const source of [...checkpoint.sources]) source.destroy?.();
      res.prependListener('pipe', (late) => process.nextTick(() => late.destroy?.()));
    });
    frontMembers(checkpoint, response);
    frontEvents(checkpoint, response);
    frontOnFinished(checkpoint, response);
    response.once('close', () => {
      sides.as('handler', () => releaseRequest(response.writableEnded));
      sides.handlerDone();
    });
    this.#noticeGivingUp();
    // Express destroys `req.socket` when a handler fails midway.
    sides.divide(req, 'socket', cellWith(response.deadEnd));
    sides.divide(req, 'aborted', cellWith(false));
    sides.divide(req, PARSED_URL, cellWith(undefined));
    if (rewinds) sides.divideValues(req, Object.keys(checkpoint.request), checkpoint.request, rewinds);
  }

  #takeOverWriting(isCaptured: boolean): Outlet {
    const { res, sides, outlet: clientOutlet } = this.#checkpoint;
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
      sides.as('handler', () => methodsOf(res).writeHead.apply(res, args));
    for (const name of ['writeHead', 'write', 'end'] as const)
      sides.divide(
        res,
        name,
        cellWith(isCaptured ? res[name] : outlet[name]),
        cellWith((...args: unknown[]) =>
          sides.as('client', () => Reflect.apply(clientOutlet[name], res, args)),
        ),
      );
    return outlet;
  }

  /** An outer listener for `close` may call into the handler, as through an `AbortSignal`, and have it give up. */
  #noticeGivingUp(): void {
    const { res, sides } = this.#checkpoint;
    const { response } = this;
    let hasHeardClose = false;
    this.#checkpoint.onClientClose(() => {
      hasHeardClose = true;
    });
    sides.as('client', () => {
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
    const { res, sides, sessionHeaders } = this.#checkpoint;
    const { response } = this;
    const { fill } = this.#miss;
    const clientHeadIsFinal = (): void => {
      const waiting = this.#afterClientHead ?? [];
      this.#afterClientHead = undefined;
      for (const act of waiting) act();
    };
    if (res.headersSent || sides.isClosed) {
      clientHeadIsFinal();
    } else {
      beforeHeadLeaves(res, clientHeadIsFinal);
      this.#checkpoint.onClientClose(clientHeadIsFinal);
    }

    beforeHeadLeaves(response, () => {
      const own = headersOf(response);
      // Each client that left would otherwise leave a feed running.
      if (sides.isUnanswered && isFeed(own)) response.deadEnd.destroy();
      this.#whenClientHeadIsFinal(() =>
        fill.sent(response.statusCode, this.#clientHeaders(), sessionHeaders(), own),
      );
    });
    response.once('close', () => {
      fill.taken();
      if (response.writableEnded) this.#whenClientHeadIsFinal(() => fill.abort());
      else fill.abort();
    });
    if (this.#checkpoint.handlersConnectionListeners().length > 0 && !this.#miss.outlivesClient)
      this.#endWithConnection();
  }

  #whenClientHeadIsFinal(act: () => void): void {
    if (this.#afterClientHead) this.#afterClientHead.push(act);
    else act();
  }

  /** For a client that left before its head, outer hooks are run all the same: one may set a cookie. */
  #clientHeaders(): HeaderMap {
    const { res, sides } = this.#checkpoint;
    return sides.as('client', () => {
      try {
        if (sides.isClosed && !res.headersSent) res.writeHead(this.response.statusCode);
      } catch {
        this.#miss.fill.abort();
      }
      return headersOf(res);
    });
  }

  /** A handler that listens on the client's connection may cut its work short when that closes. */
  #endWithConnection(): void {
    const { connection } = this.#checkpoint;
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
