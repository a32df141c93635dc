import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import express5, { type ErrorRequestHandler, type RequestHandler, type Response } from 'express';
import express4 from 'express4';
import Koa3, { type Context, type Middleware as KoaMiddleware } from 'koa';
import Koa2 from 'koa2';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import type { createCache } from '../../src/index.js';
import { type App, exchangeOf, type Layer, type Reply } from './app.js';

export type Cache = ReturnType<typeof createCache>;

export interface Adapter {
  name: string;
  build(cache: Cache, app: App): RequestListener | Promise<RequestListener>;
}

export const expressVersions = [
  { name: 'Express 4', express: express4 as typeof express5 },
  { name: 'Express 5', express: express5 },
];

export const koaVersions = [
  { name: 'Koa 2', Koa: Koa2 as typeof Koa3 },
  { name: 'Koa 3', Koa: Koa3 },
];

/** The contract suite runs once for each row. */
export const adapters: Adapter[] = [
  ...expressVersions.map(({ name, express }) => ({ name, build: onExpress(express) })),
  ...koaVersions.map(({ name, Koa }) => ({ name, build: onKoa(Koa) })),
  { name: 'node listener', build: onNode },
];

export const statusOf = (error: unknown) => (error as { status?: number }).status ?? 500;

export function sendOnExpress(res: Response, { status = 200, headers = {}, body }: Reply) {
  res.status(status).set(headers);
  if (body instanceof Readable) pipeline(body, res, () => {});
  else res.send(body);
}

export function expressLayer(cache: Cache, layer: Layer): RequestHandler {
  if ('cached' in layer) return expressCache(cache, layer.cached);
  return (req, res, next) => {
    const reply = layer.middleware(exchangeOf(req, res, res.locals));
    if (reply) sendOnExpress(res, reply);
    else next();
  };
}

function onExpress(express: typeof express5): Adapter['build'] {
  return (cache, { layers, routes, handler, report }) => {
    const mount = (layer: Layer) => expressLayer(cache, layer);
    const handle: RequestHandler = async (req, res, next) => {
      try {
        sendOnExpress(res, await handler(exchangeOf(req, res, res.locals)));
      } catch (error) {
        next(error);
      }
    };
    const errorPage: ErrorRequestHandler = (error, _req, res, _next) => {
      report(error);
      res.status(statusOf(error)).send('error page');
    };

    const app = express();
    for (const layer of layers) app.use(mount(layer));
    for (const [path, own] of Object.entries(routes)) app.all(path, ...own.map(mount), handle);
    return app.use(handle).use(errorPage);
  };
}

function onKoa(Koa: typeof Koa3): Adapter['build'] {
  function send(ctx: Context, { status = 200, headers = {}, body }: Reply) {
    ctx.status = status;
    ctx.set(headers);
    ctx.body = body;
    // Koa 2 leaves the connection open when a body fails after its first byte.
    if (body instanceof Readable) body.once('error', () => ctx.res.destroy());
  }

  return (cache, { layers, routes, handler, report }) => {
    const mount = (layer: Layer): KoaMiddleware => {
      if ('cached' in layer) return koaCache(cache, layer.cached as object);
      return async (ctx, next) => {
        const reply = layer.middleware(exchangeOf(ctx.req, ctx.res, ctx.state));
        if (reply) send(ctx, reply);
        else await next();
      };
    };

    const app = new Koa();
    app.on('error', report);
    for (const layer of layers) app.use(mount(layer));
    for (const [path, own] of Object.entries(routes)) {
      for (const run of own.map(mount)) app.use((ctx, next) => (ctx.path === path ? run(ctx, next) : next()));
    }
    return app
      .use(async (ctx) => send(ctx, await handler(exchangeOf(ctx.req, ctx.res, ctx.state))))
      .callback();
  };
}

function onNode(cache: Cache, { layers, routes, handler, report }: App): RequestListener {
  type Listener = (req: IncomingMessage, res: ServerResponse) => unknown;

  function send(res: ServerResponse, { status = 200, headers = {}, body }: Reply) {
    res.statusCode = status;
    for (const [name, value] of Object.entries(headers)) res.setHeader(name, value);
    if (body instanceof Readable) pipeline(body, res, () => {});
    else res.end(body);
  }

  function wrap(next: Listener, layer: Layer): Listener {
    if ('cached' in layer) return cachedListener(cache, next, layer.cached);
    return (req, res) => {
      const reply = layer.middleware(exchangeOf(req, res));
      return reply ? send(res, reply) : next(req, res);
    };
  }

  // With no framework, the listener makes its own error page.
  const handle: Listener = async (req, res) => {
    try {
      send(res, await handler(exchangeOf(req, res)));
    } catch (error) {
      report(error);
      send(res, { status: statusOf(error), body: 'error page' });
    }
  };
  const byPath = new Map(Object.entries(routes).map(([path, own]) => [path, own.reduceRight(wrap, handle)]));
  const route: Listener = (req, res) => (byPath.get(req.url?.split('?')[0] ?? '') ?? handle)(req, res);
  return layers.reduceRight(wrap, route);
}
