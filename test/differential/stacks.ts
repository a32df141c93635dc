import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import { Readable } from 'node:stream';
import express5, { type ErrorRequestHandler, type Request, type Response, type Router } from 'express';
import express4 from 'express4';
import Koa3 from 'koa';
import koaMount from 'koa-mount';
import Koa2 from 'koa2';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import type { Cache } from '../../src/index.js';
import type { RouteOptions } from '../support/app.js';
import type { Case } from './cases.js';
import { clients } from './clients.js';
import { type Habit, habits } from './habits.js';
import { handlers, setHead } from './handlers.js';
import { headFor } from './pages.js';
import { type Middleware, type Part, parts, type Side } from './parts.js';
import { watchEvents } from './probes.js';
import { nameOf, type Visit, visitOf } from './visit.js';

export interface Caching {
  cache: Cache;
  route: RouteOptions;
}

export interface Stack {
  kind: 'express' | 'koa' | 'node';
  http2?: true;
  /** Without `caching`, the same app with no cache in it. */
  build(spec: Case, caching?: Caching): RequestListener;
}

export const stacks: Record<string, Stack> = {
  node: { kind: 'node', build: onNode },
  'Express 5': { kind: 'express', build: onExpress(express5) },
  'Express 4': { kind: 'express', build: onExpress(express4) },
  'Koa 3': { kind: 'koa', build: onKoa(Koa3) },
  'Koa 2': { kind: 'koa', build: onKoa(Koa2) },
  'node, HTTP/2': { kind: 'node', build: onNode, http2: true },
  'Koa 3, HTTP/2': { kind: 'koa', build: onKoa(Koa3), http2: true },
  'Koa 2, HTTP/2': { kind: 'koa', build: onKoa(Koa2), http2: true },
};

const MOUNT_PATH = '/shop';

const partsOn = (spec: Case, side: Side) => spec[side].map((name) => parts[name] as Part);

export function urlOf(spec: Case): string {
  const mounts = [...spec.outer, ...spec.inner].filter((name) => parts[name]?.mounts);
  return `${MOUNT_PATH.repeat(mounts.length)}/old?page=1`;
}

/** Notes that the handler has begun, and returns the functions to call just before its head and at its end. */
function enter(visit: Visit, req: IncomingMessage, res: ServerResponse) {
  if (visit.conditions) visit.looseEnds.push('the handler ran twice');
  visit.conditions = {};
  watchEvents(visit, 'handler', res);
  const came = visit.expect('the handler returning');
  let isAtWork = true;
  const onHangUp = () => {
    if (isAtWork && !res.writableEnded && !res.destroyed) visit.fail('the handler hears of a hang-up');
  };
  const begun = visit.spec.habits.map((name) => {
    const { begin, endsAtHead = false } = habits[name] as Habit;
    return { endsAtHead, end: begin(req, res, onHangUp) };
  });
  return {
    atHead() {
      for (const { end, endsAtHead } of begun) if (endsAtHead) end();
    },
    returned() {
      isAtWork = false;
      for (const { end, endsAtHead } of begun) if (!endsAtHead) end();
      came();
    },
  };
}

/** Runs a handler that writes to `res`. It answers or fails in the same tick if it can. */
function handle(kind: 'express' | 'node', place: (req: Request) => string): Middleware {
  return (req, res, fail) => {
    const visit = visitOf(req);
    const { atHead, returned } = enter(visit, req, res);
    const onError = (error: unknown) => {
      returned();
      fail(error);
    };
    visit.at('before the head', () => {
      try {
        atHead();
        const head = headFor(visit, req, place(req as Request), Reflect.get(req, 'session'));
        const send = head.status === 304 ? notModified : handlers[visit.spec.handler]?.[kind];
        Promise.resolve(send?.(visit, res as Response, head)).then(returned, onError);
      } catch (error) {
        onError(error);
      }
    });
  };
}

function notModified(_visit: Visit, res: ServerResponse, head: Parameters<typeof setHead>[1]) {
  setHead(res, head);
  // Node refuses a trailer where there is no body.
  if (!res.headersSent) res.removeHeader('trailer');
  res.end();
}

/** The outermost layer of every app. */
const watchServer: Middleware = (req, res, next) => {
  // `pipeline` alone comes near the number of listeners at which Node warns.
  res.setMaxListeners(0);
  const visit = visitOf(req);
  const connection = (req as unknown as Partial<Http2ServerRequest>).stream?.session ?? req.socket;
  const client = clients[visit.spec.client];
  client?.prepare?.(req);
  if (!client?.mock) visit.connection = connection.setMaxListeners(0);
  watchEvents(visit, 'server', res);
  next();
};

/** The layer just outside the cache. */
const arrive: Middleware = (req, _res, next) => visitOf(req).at('on arrival', next);

function sendErrorPage(error: unknown, res: ServerResponse): void {
  res.statusCode = (error as { status?: number }).status ?? 500;
  res.removeHeader('content-length');
  res.end('error page');
}

function onExpress(express: typeof express5): Stack['build'] {
  const errorPage: ErrorRequestHandler = (error, req, res, next) => {
    visitOf(req).see('app', nameOf(error));
    if (!res.headersSent) sendErrorPage(error, res);
    // Express's own last handler destroys the socket, which light-my-request's cannot do.
    else if (typeof req.socket.destroy === 'function') next(error);
    else res.destroy();
  };

  return (spec, caching) => {
    const app = express().set('env', 'test').use(watchServer);
    let router: Router = app;
    const add = (side: Side) => {
      for (const part of partsOn(spec, side)) {
        if (part.express) router.use(part.express(side));
        if (!part.mounts) continue;
        const child = part.mounts === 'app' ? express() : express.Router();
        router.use(MOUNT_PATH, child);
        router = child;
      }
    };
    add('outer');
    router.use(arrive);
    if (caching) router.use(expressCache(caching.cache, caching.route));
    add('inner');
    router.all(
      '/:name',
      handle('express', (req) => `${req.originalUrl} ${req.baseUrl} ${req.url} ${req.params?.name}`),
    );
    return app.use(errorPage);
  };
}

function onKoa(Koa: typeof Koa3): Stack['build'] {
  const respond: Koa3.Middleware = async (ctx) => {
    const visit = visitOf(ctx.req);
    const { atHead, returned } = enter(visit, ctx.req, ctx.res);
    try {
      await visit.pause('before the head');
      atHead();
      const head = headFor(visit, ctx.req, `${ctx.originalUrl} ${ctx.mountPath} ${ctx.url}`, ctx.session);
      ctx.status = head.status;
      ctx.set(head.headers);
      if (head.status === 304) return ctx.remove('trailer');
      const body = await handlers[visit.spec.handler]?.koa?.(visit, ctx);
      if (body) ctx.body = body;
      // Koa 2 leaves the connection open when a body fails after its first byte.
      if (Koa === Koa2 && body instanceof Readable) {
        body.prependOnceListener('error', () => ctx.headerSent && ctx.res.destroy());
      }
    } finally {
      returned();
    }
  };

  return (spec, caching) => {
    const root = new Koa({ keys: ['test'] });
    root.on('error', (error, ctx) => {
      visitOf(ctx.req).see('app', nameOf(error));
      // Nor does either version end a response whose head had gone when middleware threw.
      if (error.headerSent && !ctx.res.writableEnded) ctx.res.destroy();
    });
    const apps = [root];
    const use = (middleware: Koa3.Middleware) => apps.at(-1)?.use(middleware);
    const add = (side: Side) => {
      for (const part of partsOn(spec, side)) {
        if (part.koa) use(part.koa(side, root));
        if (part.mounts) apps.push(new Koa());
      }
    };
    add('outer');
    use((ctx, next) => visitOf(ctx.req).pause('on arrival')?.then(next) ?? next());
    if (caching) use(koaCache(caching.cache, caching.route as object));
    add('inner');
    use(respond);
    const listener = apps.reduceRight((child, parent) => parent.use(koaMount(MOUNT_PATH, child))).callback();
    return (req, res) => watchServer(req, res, () => listener(req, res));
  };
}

function onNode(spec: Case, caching?: Caching): RequestListener {
  const unmount: Middleware = (req, _res, next) => {
    req.url = req.url?.slice(MOUNT_PATH.length);
    next();
  };
  const layersOn = (side: Side) => partsOn(spec, side).map((part) => part.node?.(side) ?? unmount);
  const chain =
    ([first, ...rest]: Middleware[]): Middleware =>
    (req, res, fail) =>
      first?.(req, res, (error) => (error ? fail(error) : chain(rest)(req, res, fail)));

  const onError = (req: IncomingMessage, res: ServerResponse) => (error: unknown) => {
    visitOf(req).see('app', nameOf(error));
    if (res.headersSent) res.destroy();
    else sendErrorPage(error, res);
  };

  const inner = chain([...layersOn('inner'), handle('node', (req) => req.url)]);
  // The cache hears of a failure as the listener's rejection, and the error page is made outside it.
  const listener = (req: IncomingMessage, res: ServerResponse) =>
    new Promise((resolve, reject) => {
      res.once('close', resolve);
      inner(req, res, reject);
    });
  const cached = caching ? cachedListener(caching.cache, listener, caching.route) : listener;
  const callCached: Middleware = (req, res, fail) => void Promise.resolve(cached(req, res)).catch(fail);
  const outer = chain([watchServer, ...layersOn('outer'), arrive, callCached]);
  return (req, res) => outer(req, res, onError(req, res));
}
