import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Miss } from '../../engine/miss.js';
import type { Reply } from '../../engine/reply.js';
import type { HeaderMap } from '../../http/headers.js';
import type { Timer } from '../../support/timers.js';
import { startTimer } from '../../support/timers.js';
import { Checkpoint } from '../stand-in/checkpoint.js';
import { surviveHangUp } from '../stand-in/hang-up.js';
import { StandIn } from '../stand-in/stand-in.js';
import type { Client } from './capture.js';
import { Capture } from './capture.js';
import { onClose } from './close.js';
import { watchHead } from './head.js';
import { headersOf, resetHeaders } from './headers.js';
import type { Outlet } from './outlet.js';
import { send } from './send.js';

/** A miss whose client waits: captures what the handler writes, and hands it a stand-in if it needs one. */
export class ClientMiss implements Client {
  readonly stamp: () => void;
  readonly #res: ServerResponse;
  readonly #miss: Miss;
  readonly #outer: HeaderMap;
  readonly #outlet: Outlet;
  readonly #capture: Capture;
  /** Only if the handler may come to need a stand-in. */
  readonly #checkpoint: Checkpoint | undefined = undefined;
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
      this.#checkpoint = new Checkpoint(
        { req, res },
        this.#outer,
        'client',
        mayOutlive ? req : undefined,
      ).begin();
    this.#capture = new Capture(res, miss, this.#outer, this);
    this.#outlet = this.#capture.outlet;
    if (this.#checkpoint && outlivesClient)
      this.#capture.hidesError = surviveHangUp(this.#checkpoint, miss, () => this.#handOver());
    this.#slowTimer = slowAfter === undefined ? undefined : startTimer(slowAfter, () => this.#onSlow());
  }

  atEnd(reply: Reply, callback?: unknown): void {
    this.#checkpoint?.dropTrailers();
    resetHeaders(this.#res, this.#outer);
    send(this.#res, reply, this.#outlet, callback);
  }

  midway(reply: Reply): void {
    this.#handOver();
    this.#checkpoint?.sides.answer(this.#outlet.end, () => this.atEnd(reply));
  }

  recover(error: unknown): boolean {
    const wasServed = this.#miss.isRefresh;
    const isCovered = this.#capture.recover(error) || wasServed;
    this.#checkpoint?.standIn?.abandon();
    return isCovered;
  }

  #onSlow(): void {
    const stale = this.#capture.hasBegun ? undefined : this.#miss.tooSlow();
    if (stale) this.midway(stale);
  }

  #handOver(): void {
    if (!this.#checkpoint) return;
    this.#capture.outlet = new StandIn(this.#checkpoint, this.#miss, { isCaptured: true }).outlet;
    this.#capture.pace?.stop();
  }
}
