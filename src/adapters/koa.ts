import type { DefaultContext, DefaultState, Middleware, Next, ParameterizedContext } from 'koa';
import { type Cache, engineOf } from '../cache.js';
import type { Pass } from '../engine/pass.js';
import type { Step } from '../engine/steps.js';
import type { RouteOptions } from '../options/route.js';
import { answer } from './koa/answer.js';
import { Run } from './koa/run.js';
import { watchHead } from './response/head.js';
import { headersOf } from './response/headers.js';

/** Caching middleware for Koa 2 and 3. A hit skips everything that is mounted after it. */
export function koaCache<State = DefaultState, Context = DefaultContext>(
  cache: Cache,
  options?: RouteOptions<ParameterizedContext<State, Context>>,
): Middleware<State, Context> {
  const engine = engineOf(cache);
  const route = engine.route(options);

  return function stillwarm(
    ctx: ParameterizedContext<State, Context>,
    next: Next,
  ): Promise<void> | undefined {
    return follow(ctx as ParameterizedContext, engine.handle(route, ctx, ctx.req, ctx.originalUrl), next);
  };
}

/** A hit makes no promise. */
function follow(
  ctx: ParameterizedContext,
  step: Step | Promise<Step>,
  next: Next,
): Promise<void> | undefined {
  if (!('kind' in step)) return step.then((awaited) => follow(ctx, awaited, next));
  if (step.kind === 'pass') return pass(ctx, step, next);
  if (step.kind === 'fill') return new Run(ctx, step, next).forClient();
  if (step.refresh) new Run(ctx, step.refresh, next).refresh(step);
  else answer(ctx, step);
  return undefined;
}

async function pass(ctx: ParameterizedContext, step: Pass, next: Next): Promise<void> {
  const { res } = ctx;
  const stamp = watchHead(res, step);
  await next();
  if (!res.headersSent) stamp();
  // Koa writes no head for a client that has left, but the request counts, and a write has happened all the same.
  if (!ctx.writable) step.commit(ctx.status, () => headersOf(res));
}
