import type { RequestListener } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import express from 'express';
import Koa from 'koa';
import type { Cache } from 'stillwarm';
import { expressCache } from 'stillwarm/express';
import { koaCache } from 'stillwarm/koa';

/** Builds an app that streams `source` for every path: behind `cache`, or without one. */
type StreamingApp = (cache: Cache | undefined, source: () => Readable) => RequestListener;

export interface StalledCase {
  readonly name: string;
  readonly maxBytes: number;
  readonly app: StreamingApp;
  /** A second request for each URL, which does read, makes the handler run ahead of the stalled client. */
  readonly hasWaiters: boolean;
}

export const STALLED_CLIENTS = 100;
const route = { ttl: '1h' };

const APPS: Record<string, StreamingApp> = {
  Express: (cache, source) => {
    const app = express();
    if (cache) app.use(expressCache(cache, route));
    // Every stalled client hangs up in the end, which is no failure here.
    return app.use((_req, res) => void pipeline(source(), res.type('bin'), () => {}));
  },

  Koa: (cache, source) => {
    const app = new Koa();
    app.silent = true;
    if (cache) app.use(koaCache(cache, route));
    app.use((ctx) => {
      ctx.body = source();
    });
    return app.callback();
  },
};

export const STALLED_CASES: readonly StalledCase[] = Object.entries(APPS).flatMap(([framework, app]) =>
  [false, true].map((hasWaiters) => ({
    name: `${STALLED_CLIENTS} stalled clients on ${framework}, ${hasWaiters ? 'each with a waiter' : 'alone'}`,
    maxBytes: 64 * 2 ** 20,
    app,
    hasWaiters,
  })),
);
