import type { RequestListener, ServerResponse } from 'node:http';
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
  /** What a floor writes. */
  readonly prebuilt: { readonly headers: string[]; readonly body: Buffer };
}

const DAY_MS = 86_400_000;
const compression: () => RequestHandler = createRequire(import.meta.url)('compression');

function routeOf({ workload }: Stage): { ttl: number; skip?: () => boolean } {
  return workload.skip ? { ttl: DAY_MS, skip: () => true } : { ttl: DAY_MS };
}

function floor({ prebuilt: { headers, body } }: Stage): (req: unknown, res: ServerResponse) => void {
  return (_req, res) => {
    res.writeHead(200, headers).end(body);
  };
}

function expressApp({ workload, produce, gate }: Stage, cache?: RequestHandler): Express {
  const app = express();
  if (workload.compression === 'first') app.use(compression());
  if (cache) app.use(cache);
  if (workload.compression === 'last') app.use(compression());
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
  'node-floor': floor,
  'node-stillwarm': (stage) => stage.cachedListener(stage.cache, expressApp(stage), routeOf(stage)),

  'express-floor': (stage) => expressApp(stage, floor(stage)),
  'express-uncached': (stage) => expressApp(stage),
  'express-stillwarm': (stage) => expressApp(stage, stage.expressCache(stage.cache, routeOf(stage))),
  apicache: (stage) => expressApp(stage, peer('apicache').middleware('1 day')),
  'cacheable-response': (stage) => {
    const respond = peer('cacheable-response')({
      async get() {
        await stage.gate;
        return { data: JSON.stringify(stage.produce()), ttl: DAY_MS };
      },
      send: ({ data, res }) => res.type('json').send(data),
    });
    return expressApp(stage, (req, res) => respond({ req, res }));
  },

  'koa-floor': (stage) => {
    const write = floor(stage);
    return koaApp((ctx) => {
      ctx.respond = false;
      write(ctx.req, ctx.res);
    });
  },
  'koa-uncached': (stage) => koaApp(koaHandler(stage)),
  'koa-stillwarm': (stage) => koaApp(stage.koaCache(stage.cache, routeOf(stage)), koaHandler(stage)),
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
