import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Step } from '../../engine/engine.js';
import type { Refresh } from '../../engine/refresh.js';
import { Checkpoint } from '../stand-in/checkpoint.js';
import { whenRefreshMayRun } from '../stand-in/refresh.js';
import { StandIn } from '../stand-in/stand-in.js';
import { Capture } from './capture.js';
import { ClientMiss } from './client-miss.js';
import { headersOf } from './headers.js';
import { watchPass } from './pass.js';
import { send } from './send.js';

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
      return step.fill.collecting(() => proceed(new ClientMiss(req, res, step)));
    case 'refresh':
      return refresh(req, res, step, proceed);
  }
}

function refresh(req: IncomingMessage, res: ServerResponse, step: Refresh, proceed: Proceed): void {
  const checkpoint = new Checkpoint({ req, res }, headersOf(res), 'client', req);
  whenRefreshMayRun(checkpoint, step, () => {
    const standIn = new StandIn(checkpoint, step.miss, { rewinds: 'handler' });
    const capture = new Capture(res, step.miss, checkpoint.headers);
    const recover = (error: unknown): boolean => {
      capture.recover(error);
      standIn.response.abandon();
      return true;
    };
    step.miss.fill.collecting(() => proceed({ recover }));
  });
  send(res, step.stale);
}
