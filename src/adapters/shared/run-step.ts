import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Step } from '../../engine/engine.js';
import type { Refresh } from '../../engine/refresh.js';
import { Capture } from '../../response/capture.js';
import { headersOf } from '../../response/headers.js';
import { send } from '../../response/send.js';
import { watchPass } from '../../response/watch-pass.js';
import { NodeMiss } from '../../stand-in/node-miss.js';
import { Boundary } from '../../stand-in/ownership-boundary.js';
import { whenRefreshMayRun } from '../../stand-in/refresh-start.js';
import { StandIn } from '../../stand-in/stand-in.js';

export interface Recovery {
  /** The handler threw, and no framework will answer for it. True if its client has a stale copy. */
  recover(error: unknown): boolean;
}

/** Runs the handler. */
type Proceed = (recovery?: Recovery) => unknown;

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
      if (step.watcher) new Capture(res, step.watcher, headersOf(res));
      return step.collecting(proceed);
    case 'miss':
      return step.fill.collecting(() => proceed(new NodeMiss(req, res, step)));
    case 'refresh':
      return refresh(req, res, step, proceed);
  }
}

function refresh(req: IncomingMessage, res: ServerResponse, step: Refresh, proceed: Proceed): void {
  const boundary = new Boundary({ req, res }, headersOf(res), 'client', req);
  // The callback runs later, once the stale copy below has been sent.
  whenRefreshMayRun(boundary, step, () => {
    const standIn = new StandIn(boundary, step.miss, 'handler');
    const capture = new Capture(res, step.miss, boundary.headers);
    const recover = (error: unknown): boolean => {
      capture.recover(error);
      standIn.response.abandon();
      return true;
    };
    step.miss.fill.collecting(() => proceed({ recover }));
  });
  send(res, step.stale);
}
