import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Miss } from '../engine/miss.js';
import type { Reply } from '../engine/reply.js';
import type { HeaderMap } from '../http/headers.js';
import type { Client } from '../response/capture.js';
import { Capture } from '../response/capture.js';
import { headersOf, resetHeaders } from '../response/headers.js';
import type { Outlet } from '../response/outer-methods.js';
import { send } from '../response/send.js';
import { watchHead } from '../response/watch-head.js';
import { isServed, onClose } from '../support/connection.js';
import type { Timer } from '../support/timers.js';
import { startTimer } from '../support/timers.js';
import { surviveHangUp } from './hang-up.js';
import { Boundary } from './ownership-boundary.js';
import { StandIn } from './stand-in.js';

/** A miss whose client waits: captures what the handler writes, and hands it a stand-in if it needs one. */
export class NodeMiss implements Client {
  readonly stamp: () => void;
  readonly #res: ServerResponse;
  readonly #miss: Miss;
  readonly #outer: HeaderMap;
  readonly #outlet: Outlet;
  readonly #capture: Capture;
  /** Only if the handler may come to need a stand-in. */
  readonly #boundary: Boundary | undefined = undefined;
  readonly #slowTimer: Timer | undefined;

  constructor(req: IncomingMessage, res: ServerResponse, miss: Miss) {
    const { slowAfter, outlivesClient } = miss;
    const mayOutlive = slowAfter !== undefined || outlivesClient;
    this.#res = res;
    this.#miss = miss;
    this.#outer = headersOf(res);
    this.stamp = watchHead(res, miss);
    onClose(res, () => {
      clearTimeout(this.#slowTimer);
      miss.closed();
    });
    if (mayOutlive || miss.mayReplace())
      this.#boundary = new Boundary(
        { req, res },
        this.#outer,
        'client',
        mayOutlive ? req : undefined,
      ).begin();
    this.#capture = new Capture(res, miss, this.#outer, this);
    this.#outlet = this.#boundary?.outlet ?? this.#capture.outlet;
    if (this.#boundary && outlivesClient)
      this.#capture.hidesError = surviveHangUp(this.#boundary, miss, () => this.#handOver());
    this.#slowTimer = slowAfter === undefined ? undefined : startTimer(slowAfter, () => this.#onSlow());
  }

  replyFrom(makeReply: () => Reply | undefined): Reply | undefined {
    return this.#boundary ? this.#boundary.forClient(makeReply) : makeReply();
  }

  atEnd(reply: Reply, callback?: unknown): void {
    this.#send(reply, this.#outlet, callback);
  }

  #send(reply: Reply, outlet: Outlet, callback?: unknown): void {
    this.#boundary?.dropTrailers();
    resetHeaders(this.#res, this.#outer);
    send(this.#res, reply, outlet, callback);
  }

  midway(reply: Reply): void {
    this.#handOver();
    const { req } = this.#res;
    const outlet = req.httpVersionMajor === 2 || !isServed(req) ? endingBare(this.#outlet) : this.#outlet;
    this.#boundary?.turns.answer(this.#outlet.end, () => this.#send(reply, outlet));
  }

  recover(error: unknown): boolean {
    const wasServed = this.#miss.isRefresh;
    const isCovered = this.#capture.recover(error) || wasServed;
    this.#boundary?.standIn?.abandon();
    return isCovered;
  }

  #onSlow(): void {
    const stale = this.#capture.hasBegun ? undefined : this.replyFrom(() => this.#miss.tooSlow());
    if (stale) this.midway(stale);
  }

  #handOver(): void {
    if (!this.#boundary) return;
    new StandIn(this.#boundary, this.#miss);
    this.#capture.pace?.stop();
  }
}

/**
 * The `end` of HTTP/2 or of a mock gives its chunk to `res.write`. If a wrapper had put that `end` off and lost its
 * async context, the chunk would be taken for the handler's.
 */
function endingBare({ writeHead, write, end }: Outlet): Outlet {
  return {
    writeHead,
    write,
    end(chunk) {
      if ((chunk as Buffer | undefined)?.length) write.call(this, chunk);
      return end.call(this);
    },
  };
}
