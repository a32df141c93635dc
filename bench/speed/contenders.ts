import type { RequestListener } from 'node:http';
import { createRequire } from 'node:module';
import express, { type Express, type RequestHandler } from 'express';
import Koa, { type Context, type Middleware } from 'koa';
import type { Cache } from 'stillwarm';
import type { expressCache } from 'stillwarm/express';
import type { koaCache } from 'stillwarm/koa';
import type { cachedListener } from 'stillwarm/node';
import { peer } from './peers.js';
import { PATH, type Workload } from './workloads.js';

/** What a server gives its contender to build on. */
export interface Stage {
  readonly workload: Workload;
  readonly cache: Cache;
  /** From the same build as the cache. */
  readonly expressCache: typeof expressCache;
  readonly koaCache: typeof koaCache;
  readonly cachedListener: typeof cachedListener;
  /** The handler's work. Calls are counted. */
  readonly produce: () => object;
  /** If set, the handler waits for it. */
  readonly gate: Promise<void> | undefined;
  /** What the floor writes. */
  readonly prebuilt: { readonly headers: string[]; readonly body: Buffer };
}

const DAY_MS = 86_400_000;
const ROUTE = { ttl: DAY_MS };
const compression: () => RequestHandler = createRequire(import.meta.url)('compression');

function expressApp({ workload, produce, gate }: Stage, cache?: RequestHandler): Express {
  const app = express();
  if (workload.compression) app.use(compression());
  if (cache) app.use(cache);
  return app.get(PATH, (_req, res) => {
    if (gate) void gate.then(() => res.json(produce()));
    else res.json(produce());
  });
}

function koaHandler({ produce, gate }: Stage): (ctx: Context) => Promise<void> {
  return async (ctx) => {
    if (gate) await gate;
    ctx.body = produce();
  };
}

function koaApp(...layers: Middleware[]): RequestListener {
  const app = new Koa();
  // The load ends by dropping its connections, which Koa would log.
  app.silent = true;
  for (const layer of layers) app.use(layer);
  return app.callback();
}

export const CONTENDERS = {
  'node-floor':
    ({ prebuilt: { headers, body } }) =>
    (_req, res) => {
      res.writeHead(200, headers).end(body);
    },
  'node-stillwarm': (stage) => stage.cachedListener(stage.cache, expressApp(stage), ROUTE),
  ocache: ({ produce, gate }) => {
    const { FastResponse, toNodeHandler } = peer('srvx');
    const handle = peer('ocache').defineCachedHandler(
      async () => {
        await gate;
        return Response.json(produce());
      },
      // On Node, srvx advises its own response class, which spares each hit a web stream.
      { maxAge: DAY_MS / 1000, createResponse: (body, init) => new FastResponse(body, init) },
    );
    return toNodeHandler((req) => handle({ req }));
  },

  'express-uncached': (stage) => expressApp(stage),
  'express-stillwarm': (stage) => expressApp(stage, stage.expressCache(stage.cache, ROUTE)),
  apicache: (stage) => expressApp(stage, peer('apicache').middleware('1 day')),

  'koa-uncached': (stage) => koaApp(koaHandler(stage)),
  'koa-stillwarm': (stage) => koaApp(stage.koaCache(stage.cache, ROUTE), koaHandler(stage)),
  'koa-cash': (stage) => {
    const lru = new (peer('lru-cache').LRUCache)<object>({ max: 1000, ttl: DAY_MS });
    const cash = peer('koa-cash')({ get: (key) => lru.get(key), set: (key, value) => lru.set(key, value) });
    const handle = koaHandler(stage);
    return koaApp(cash, async (ctx) => {
      if (!(await ctx.cashed())) await handle(ctx);
    });
  },
} satisfies Record<string, (stage: Stage) => RequestListener>;

export type ContenderName = keyof typeof CONTENDERS;
