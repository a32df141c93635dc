import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import koaCors from '@koa/cors';
import compression from 'compression';
import expressCors from 'cors';
import { rateLimit } from 'express-rate-limit';
import expressSession from 'express-session';
import helmet from 'helmet';
import koaCompress from 'koa-compress';
import conditionalGet from 'koa-conditional-get';
import koaHelmet from 'koa-helmet';
import koaRatelimit from 'koa-ratelimit';
import koaSession from 'koa-session';
import morgan from 'morgan';
import type { Neighbour } from './stacks.js';

/** Middleware of the app's own, which needs nothing of the framework but its per-request state. */
function own(run: (res: ServerResponse, state: Record<string, unknown>) => void): Neighbour {
  return {
    express: () => [
      (_req, res, next) => {
        run(res, res.locals);
        next();
      },
    ],
    koa: () => [
      (ctx, next) => {
        run(ctx.res, ctx.state);
        return next();
      },
    ],
  };
}

export const compressor: Neighbour = { express: () => [compression()], koa: () => [koaCompress()] };

/** Express has this built into `res.send`. */
export const conditional: Neighbour = { express: () => [], koa: () => [conditionalGet()] };

export const cors = (allowed: string[]): Neighbour => ({
  express: () => [expressCors({ origin: allowed })],
  koa: () => [koaCors({ origin: (ctx) => (allowed.includes(ctx.get('origin')) ? ctx.get('origin') : '') })],
});

/** Sets a cookie only once something is written to the session. */
export const sessions: Neighbour = {
  express: () => [expressSession({ secret: 'test', resave: false, saveUninitialized: false })],
  koa(app) {
    app.keys = ['test'];
    return [koaSession({}, app)];
  },
};

/** Gives every visitor a cookie, whatever the page does. */
export const eagerSessions: Neighbour = {
  express: () => [expressSession({ secret: 'test', resave: false, saveUninitialized: true })],
  koa: (app) => [
    ...sessions.koa(app),
    (ctx, next) => {
      // Two cookies of one millisecond would be equal otherwise.
      ctx.session.id ??= randomUUID();
      return next();
    },
  ],
};

/** Puts a new nonce in the policy, and in the request's state for the page to print. */
export function helmetWithNonce(): Neighbour {
  const nonces = new WeakMap<ServerResponse, string>();
  const source = own((res, state) => {
    state.nonce = randomUUID();
    nonces.set(res, String(state.nonce));
  });
  const scriptSrc = [(_req: IncomingMessage, res: ServerResponse) => `'nonce-${nonces.get(res)}'`];
  const options = { contentSecurityPolicy: { directives: { scriptSrc } } };
  return {
    express: () => [...source.express(), helmet(options)],
    koa: (app) => [...source.koa(app), koaHelmet(options)],
  };
}

export const plainHelmet: Neighbour = { express: () => [helmet()], koa: () => [koaHelmet()] };

export const limiter = (limit: number): Neighbour => ({
  express: () => [rateLimit({ limit, windowMs: 3_600_000 })],
  koa: () => [koaRatelimit({ driver: 'memory', db: new Map(), max: limit, duration: 3_600_000 })],
});

/** Numbers requests from 1, in `X-Request-Id` and in the request's state. */
export function requestId(): Neighbour {
  let last = 0;
  return own((res, state) => {
    state.id = ++last;
    res.setHeader('x-request-id', last);
  });
}

export function logger(lines: string[]): Neighbour {
  const log = morgan(':status :res[x-request-id]', {
    stream: { write: (line: string) => lines.push(line.trim()) },
  });
  return {
    express: () => [log],
    koa: () => [(ctx, next) => new Promise((resolve) => log(ctx.req, ctx.res, resolve)).then(next)],
  };
}
