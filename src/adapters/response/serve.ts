import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Step } from '../../engine/engine.js';
import type { Miss } from '../../engine/miss.js';
import type { Refresh } from '../../engine/refresh.js';
import type { Reply } from '../../engine/reply.js';
import type { Timer } from '../../support/timers.js';
import { startTimer } from '../../support/timers.js';
import { Checkpoint } from '../stand-in/checkpoint.js';
import { surviveHangUp } from '../stand-in/hang-up.js';
import { whenRefreshMayRun } from '../stand-in/refresh.js';
import { StandIn } from '../stand-in/stand-in.js';
import { Capture } from './capture.js';
import { onClose } from './close.js';
import { watchHead } from './head.js';
import { headersOf, resetHeaders } from './headers.js';
import { outletOf } from './outlet.js';
import { watchPass } from './pass.js';
import { send } from './send.js';

/** Runs the handler. Should that throw, `recover` says whether its client has been given a stale copy. */
type Proceed = (recover?: () => boolean) => unknown;

/** Carries out a step for a framework whose handlers write to Node's response. Hands on what `proceed` returns. */
export function serve(
  req: IncomingMessage,
  res: ServerResponse,
  step: Step | Promise<Step>,
  proceed: Proceed,
): unknown {
  if (!('kind' in step)) return step.then((awaited) => serve(req, res, awaited, proceed));
  switch (step.kind) {
    case 'reply':
      return res.headersSent ? undefined : send(res, step);
    case 'pass':
      watchPass(res, step);
      return proceed();
    case 'miss':
      return proceed(captureMiss(req, res, step));
    case 'refresh':
      return refresh(req, res, step, proceed);
  }
}

function captureMiss(req: IncomingMessage, res: ServerResponse, miss: Miss): () => boolean {
  const outer = headersOf(res);
  const stamp = watchHead(res, miss);
  const clientOutlet = outletOf(res);
  let slowTimer: Timer | undefined;
  onClose(res, () => {
    clearTimeout(slowTimer);
    miss.closed();
  });

  const { slowAfter, outlivesClient } = miss;
  const mayOutlive = slowAfter !== undefined || outlivesClient;
  const checkpoint =
    mayOutlive || miss.mayReplace()
      ? new Checkpoint({ req, res }, outer, 'client', mayOutlive ? req : undefined).begin()
      : undefined;

  function answer(reply: Reply, callback?: unknown): void {
    checkpoint?.dropTrailers();
    resetHeaders(res, outer);
    send(res, reply, clientOutlet, callback);
  }

  function handOver(from: Checkpoint): StandIn {
    const standIn = new StandIn(from, miss, { isCaptured: true });
    capture.outlet = standIn.outlet;
    capture.pace?.stop();
    return standIn;
  }

  function midway(reply: Reply): void {
    if (checkpoint) handOver(checkpoint).sides.answer(clientOutlet.end, () => answer(reply));
  }

  const capture: Capture = new Capture(res, miss, outer, { stamp, atEnd: answer, midway });
  if (checkpoint && outlivesClient)
    capture.hidesError = surviveHangUp(checkpoint, miss, () => handOver(checkpoint));
  if (slowAfter !== undefined) {
    slowTimer = startTimer(slowAfter, () => {
      const stale = capture.hasBegun ? undefined : miss.tooSlow();
      if (stale) midway(stale);
    });
  }
  return () => {
    const wasServed = miss.isRefresh;
    const isCovered = capture.recover() || wasServed;
    checkpoint?.standIn?.abandon();
    return isCovered;
  };
}

function refresh(req: IncomingMessage, res: ServerResponse, step: Refresh, proceed: Proceed): void {
  const checkpoint = new Checkpoint({ req, res }, headersOf(res), 'client', req);
  whenRefreshMayRun(checkpoint, step, () => {
    const standIn = new StandIn(checkpoint, step.miss, { rewinds: 'handler' });
    const capture = new Capture(res, step.miss, checkpoint.headers);
    proceed(() => {
      capture.recover();
      standIn.response.abandon();
      return true;
    });
  });
  send(res, step.stale);
}
