// One small app on each stack. Its reads show a page's version, and its writes act out a plan.
import { PassThrough, pipeline } from 'node:stream';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import { expressVersions, koaVersions } from '../support/index.js';
import type { Page } from './page.js';

const ROUTE = { ttl: '1h' } as const;

type PageOf = (req) => Page;

/** Outer middleware that commits once the handler has ended, as a session or a transaction does. */
function deferEnd(req, res, page: Page) {
  if (req.method === 'GET' || page.plan.outer !== 'end wrapper') return;
  const { end } = res;
  res.end = (...args) => {
    void page.work('outer').then(() => end.apply(res, args));
    return res;
  };
}

function produce(page: Page, into) {
  into.write('first');
  void page.work('body').then(() => page.plan.answer !== 'streams for ever' && into.end('last'));
  return into;
}

async function handle(req, res, page: Page) {
  if (req.method === 'GET') return void res.end(await page.read());
  await page.work('handler');
  const { answer } = page.plan;
  if (answer === 'throws') throw new Error('failed');
  if (answer === 'at once') res.end('done');
  // A newer Node's `pipeline` throws at a closed response, which would make this a write that throws.
  else if (answer === 'pipes' && res.destroyed) produce(page, new PassThrough()).pipe(res);
  else if (answer === 'pipes') pipeline(produce(page, new PassThrough()), res, () => {});
  else if (answer !== 'never') produce(page, res);
}

function errorPage(res) {
  res.statusCode = 500;
  res.end('error page');
}

function onExpress(express, pageOf: PageOf, cache?) {
  const app = express().use((req, res, next) => {
    if (cache) deferEnd(req, res, pageOf(req));
    next();
  });
  if (cache) app.use(expressCache(cache, ROUTE));
  return app
    .use((req, res, next) => void handle(req, res, pageOf(req)).catch(next))
    .use((_error, _req, res, _next) => errorPage(res));
}

function onKoa(Koa, pageOf: PageOf, cache?) {
  const app = new Koa();
  app.silent = true;
  app.use(async (ctx, next) => {
    const page = pageOf(ctx.req);
    if (cache) deferEnd(ctx.req, ctx.res, page);
    try {
      await next();
    } finally {
      if (ctx.method !== 'GET' && page.plan.outer === 'after next') await page.work('outer');
    }
  });
  if (cache) app.use(koaCache(cache, ROUTE));
  app.use(async (ctx) => {
    const page = pageOf(ctx.req);
    if (ctx.method === 'GET') {
      ctx.body = await page.read();
      return;
    }
    await page.work('handler');
    const { answer } = page.plan;
    if (answer === 'throws') throw new Error('failed');
    if (answer === 'never') await new Promise(() => {});
    ctx.status = 200;
    if (answer === 'at once') ctx.body = 'done';
    else if (answer === 'writes') {
      ctx.respond = false;
      produce(page, ctx.res);
    } else ctx.body = produce(page, new PassThrough());
  });
  return app.callback();
}

function around(cache, pageOf: PageOf, listener) {
  const cached = cachedListener(cache, listener, ROUTE);
  return (req, res) => {
    deferEnd(req, res, pageOf(req));
    return cached(req, res);
  };
}

const plain = (pageOf: PageOf) => (req, res) => handle(req, res, pageOf(req)).catch(() => errorPage(res));

interface Stack {
  name: string;
  isKoa?: boolean;
  isHttp2?: boolean;
  /** Once a client has left, Koa shows a listener around it no end that can be trusted. */
  hidesEnd?: boolean;
  build(cache, pageOf: PageOf);
}

const onHttp1: Stack[] = [
  ...expressVersions.flatMap(({ name, express }) => [
    { name, build: (cache, pageOf) => onExpress(express, pageOf, cache) },
    {
      name: `a listener around ${name}`,
      build: (cache, pageOf) => around(cache, pageOf, onExpress(express, pageOf)),
    },
  ]),
  ...koaVersions.flatMap(({ name, Koa }) => [
    { name, isKoa: true, build: (cache, pageOf) => onKoa(Koa, pageOf, cache) },
    {
      name: `a listener around ${name}`,
      isKoa: true,
      hidesEnd: true,
      build: (cache, pageOf) => around(cache, pageOf, onKoa(Koa, pageOf)),
    },
  ]),
  { name: 'a listener', build: (cache, pageOf) => around(cache, pageOf, plain(pageOf)) },
];

const onHttp2 = onHttp1
  .filter(({ name }) => !name.includes('Express'))
  .map((stack) => ({ ...stack, name: `${stack.name} over HTTP/2`, isHttp2: true }));

export const stacks = [...onHttp1, ...onHttp2];
