import type { RequestListener } from 'node:http';
import express from 'express';
import Koa from 'koa';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { createCache } from '../../src/index.js';
import type { Relay } from './relay.js';

const CACHE_OPTIONS = { staleIfError: '1h' } as const;
const ROUTE_OPTIONS = { ignoreCookies: true } as const;

/** The apps under test: the cache, then a handler that relays. */
export const APPS = {
  express(relay: Relay): RequestListener {
    const app = express();
    app.use(expressCache(createCache(CACHE_OPTIONS), ROUTE_OPTIONS));
    app.use(async (req, res) => {
      const { status, headers, body } = await relay(req);
      // Not `res.send`, which adds an ETag and answers conditional requests by itself.
      res.writeHead(status, headers).end(body);
    });
    return app;
  },

  koa(relay: Relay): RequestListener {
    const app = new Koa();
    app.use(koaCache(createCache(CACHE_OPTIONS), ROUTE_OPTIONS));
    app.use(async (ctx) => {
      const { status, headers, body } = await relay(ctx.req);
      ctx.body = body;
      ctx.status = status;
      // Last, so that the origin's type and length replace those that Koa derived from the body.
      ctx.set(headers);
    });
    return app.callback();
  },
};

export type Adapter = keyof typeof APPS;

export const ADAPTERS = Object.keys(APPS) as Adapter[];
