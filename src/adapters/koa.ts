import type { DefaultContext, DefaultState, Middleware, Next, ParameterizedContext } from 'koa';
import type { Cache } from '../api.js';
import { internalsOf } from '../cache.js';
import type { Step } from '../engine/engine.js';
import type { Pass } from '../engine/pass.js';
import type { RouteInput } from '../options/route-input.js';
import { answer } from '../response/koa/answer.js';
import { watchDryRun } from '../response/koa/watch-dry-run.js';
import { followWrite } from '../response/koa/watch-write.js';
import { watchPass } from '../response/watch-pass.js';
import { KoaMiss } from '../stand-in/koa-miss.js';
import type { Report } from '../support/report.js';
import { arrivalOf, wrongFramework } from './shared/arrival.js';
import { rewriteOf } from './shared/koa-mounts.js';

/** Caching middleware for Koa 2 and 3. A hit skips everything that is mounted after it. */
export function koaCache<State = DefaultState, Context = DefaultContext>(
  cache: Cache,
  options?: RouteInput<ParameterizedContext<State, Context>>,
): Middleware<State, Context> {
  const { engine, settings } = internalsOf(cache);
  const route = engine.route(options);

  return function stillwarm(
    ctx: ParameterizedContext<State, Context>,
    next: Next,
  ): Promise<void> | undefined {
    if (typeof next !== 'function') {
      throw wrongFramework('koaCache', 'Koa', "In Express use `expressCache` from 'stillwarm/express'.");
    }
    const { req, res, originalUrl } = ctx;
    const step = engine.handle(
      route,
      arrivalOf(ctx, req, res, originalUrl, rewriteOf(ctx as ParameterizedContext)),
    );
    return follow(ctx as ParameterizedContext, step, next, settings.report);
  };
}

/** A hit makes no promise. */
function follow(
  ctx: ParameterizedContext,
  step: Step | Promise<Step>,
  next: Next,
  report: Report,
): Promise<void> | undefined {
  if (!('kind' in step)) return step.then((awaited) => follow(ctx, awaited, next, report));
  if (step.kind === 'pass') return pass(ctx, step, next);
  if (step.kind === 'miss') return new KoaMiss(ctx, step, next, report).forClient();
  if (step.kind === 'refresh') new KoaMiss(ctx, step.miss, next, report).refresh(step);
  else answer(ctx, step);
  return undefined;
}

async function pass(ctx: ParameterizedContext, step: Pass, next: Next): Promise<void> {
  const stamp = watchPass(ctx.res, step);
  const work = step.watcher ? watchDryRun(ctx, step.watcher, next) : step.collecting(next);
  await (step.write ? followWrite(ctx, step.write, work) : work);
  stamp();
}
