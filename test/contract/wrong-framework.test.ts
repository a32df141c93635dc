import type { RequestListener } from 'node:http';
import type { ErrorRequestHandler } from 'express';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { createCache } from '../../src/index.js';
import { expressVersions, koaVersions, listen } from '../support/index.js';

async function statusFrom(listener: RequestListener) {
  const server = await listen(listener);
  onTestFinished(server.stop);
  return (await server.get()).status;
}

it.each(koaVersions)('names koaCache when expressCache is mounted in $name', async ({ Koa }) => {
  const messages: string[] = [];
  const app = new Koa().use(expressCache(createCache()) as never);
  app.on('error', (error) => messages.push(error.message));
  expect(await statusFrom(app.callback())).toBe(500);
  expect(messages).toEqual([expect.stringContaining('koaCache')]);
});

it.each(expressVersions)('names expressCache when koaCache is mounted in $name', async ({ express }) => {
  const messages: string[] = [];
  const errorPage: ErrorRequestHandler = (error, _req, res, _next) => {
    messages.push(error.message);
    res.sendStatus(500);
  };
  const app = express().use(koaCache(createCache()) as never, errorPage);
  expect(await statusFrom(app)).toBe(500);
  expect(messages).toEqual([expect.stringContaining('expressCache')]);
});
