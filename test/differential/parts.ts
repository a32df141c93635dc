import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline, Readable, Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { constants } from 'node:zlib';
import compression from 'compression';
import livereload from 'connect-livereload';
import connectTimeout from 'connect-timeout';
import cookieSession from 'cookie-session';
import expressSession from 'express-session';
import type Koa from 'koa';
import koaCompress from 'koa-compress';
import koaSession from 'koa-session';
import { nextTurn } from '../support/control.js';
import type { Case } from './cases.js';
import { type Habit, habits } from './habits.js';
import { NEW_VERSION } from './pages.js';
import { bytesOf, watchCalls, watchContext } from './probes.js';
import { afterRoundTrip, remoteSession, roundTrip, SESSION_COOKIE } from './shared-socket.js';
import { visitOf } from './visit.js';
import {
  addCookieInWriteHead,
  addFooter,
  addHeaderIn,
  bufferBody,
  editChunks,
  endLater,
  shout,
  writeLater,
} from './wrappers.js';

export type Side = 'outer' | 'inner';
export type Middleware = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;

/** A part has a form for each kind of framework that it runs on. */
export interface Part {
  express?(side: Side): Middleware;
  node?(side: Side): Middleware;
  koa?(side: Side, app: Koa): Koa.Middleware;
  /** What follows it is mounted under `/shop`. */
  mounts?: 'router' | 'app';
  /** On Koa the cache keeps `ctx.body` and the headers, so nothing inside it can usefully wrap `ctx.res`. */
  wrapsResponse?: true;
  /** It takes the body for text, whatever its encoding. */
  editsBody?: true;
  compresses?: true;
  setsFraming?: true;
  /** It may answer the subject or send its head, so the cache can promise nothing. */
  interferes?: true;
  /** It keeps the new version out of the cache. */
  spoils?: true;
  only?: Side;
  /** What every request has to send for it. */
  cookie?: string;
}

export const TIMEOUT = 5000;

const connect = (make: (side: Side) => Middleware): Part => ({ express: make, node: make });

function everywhere(run: (res: ServerResponse, side: Side, req: IncomingMessage) => void): Part {
  return {
    ...connect((side) => (req, res, next) => {
      run(res, side, req);
      next();
    }),
    koa: (side) => (ctx, next) => {
      run(ctx.res, side, ctx.req);
      return next();
    },
  };
}

const wrapper = (run: Parameters<typeof everywhere>[0]): Part => ({
  ...everywhere(run),
  wrapsResponse: true,
});

const forSubject =
  (middleware: Middleware): Middleware =>
  (req, res, next) =>
    visitOf(req).isSubject ? middleware(req, res, next) : next();

const answerOnTimeout: Middleware = (_req, res, next) => {
  const timer = setTimeout(() => {
    if (res.headersSent) return;
    res.statusCode = 503;
    res.removeHeader('content-length');
    res.end('timed out');
  }, TIMEOUT);
  res.once('close', () => clearTimeout(timer));
  next();
};

/** The outer one is due first, since the test fires timers that are due together with no promise settling in between. */
const raceTimeout =
  (side: Side): Koa.Middleware =>
  async (ctx, next) => {
    if (!visitOf(ctx.req).isSubject) return next();
    const timedOut = new Promise((resolve) =>
      setTimeout(resolve, side === 'outer' ? TIMEOUT / 2 : TIMEOUT, true),
    );
    if (await Promise.race([timedOut, next().then(() => false)])) ctx.throw(503);
  };

/** As koa-compress does, but so slowly that the client's stream outlasts whatever the handler does. */
const pipeSlowly: Koa.Middleware = async (ctx, next) => {
  await next();
  const source = ctx.body instanceof Readable ? ctx.body : bytesOf(ctx.body);
  if (!source || ctx.headerSent || ctx.respond === false) return;
  const slow = new Transform({
    transform: (chunk, _encoding, done) => afterRoundTrip(() => done(null, chunk)),
  });
  ctx.body = slow;
  if (source instanceof Readable) pipeline(source, slow, () => {});
  else slow.end(source);
};

/** Middleware keeps a habit until its response is over. */
const withHabit = ({ begin }: Habit) =>
  everywhere((res, side, req) => {
    const end = begin(req, res, () => visitOf(req).see(`${side} listener`, 'a hang-up'));
    res.once('finish', end).once('close', end);
  });

const rewrite = (req: IncomingMessage) => {
  req.url = req.url?.replace('/old', '/new');
};

export const parts: Record<string, Part> = {
  probe: wrapper((res, side, req) => watchCalls(`${side} probe`, req, res)),
  'context probe': { koa: (side) => (ctx, next) => watchContext(`${side} context probe`, ctx, next) },
  'header at once': everywhere((res, side) => res.headersSent || res.setHeader(`x-${side}`, 'set')),
  'header in writeHead': wrapper((res, side) => addHeaderIn('writeHead', res, `x-${side}-head`)),
  // Unlike other wrappers it matters inside the cache on Koa too, where it makes a response personal.
  'cookie in writeHead': {
    ...everywhere((res, _side, req) => visitOf(req).version === NEW_VERSION && addCookieInWriteHead(res)),
    only: 'inner',
    spoils: true,
  },
  'header in end': wrapper((res, side) => addHeaderIn('end', res, `x-${side}-end`)),
  'header after next': {
    koa: (side) => (ctx, next) => next().then(() => ctx.set(`x-${side}-after`, 'set')),
  },
  'edit chunks': { ...wrapper(editChunks), editsBody: true },
  'edit body': {
    koa: () => async (ctx, next) => {
      await next();
      const { body } = ctx;
      if (!body || ctx.headerSent) return;
      ctx.body = shout(bytesOf(body) ?? (await buffer(body instanceof Blob ? body.stream() : body)));
    },
    editsBody: true,
  },
  footer: { ...wrapper(addFooter), editsBody: true },
  livereload: { express: () => livereload(), editsBody: true },
  'end later': wrapper((res) => endLater(res, setImmediate)),
  'end from a shared socket, later': wrapper((res) => endLater(res, afterRoundTrip)),
  'write later': wrapper(writeLater),
  'buffer the body': wrapper(bufferBody),
  'next later': {
    ...connect(() => (_req, _res, next) => void setImmediate(next)),
    koa: () => (_ctx, next) => nextTurn().then(next).then(nextTurn),
  },
  'next from a shared socket': {
    ...connect(() => (_req, _res, next) => afterRoundTrip(next)),
    koa: () => (_ctx, next) => roundTrip().then(next).then(roundTrip),
  },
  'pipe slowly': { koa: () => pipeSlowly },
  timeout: { ...connect(() => forSubject(answerOnTimeout)), koa: raceTimeout, interferes: true },
  'connect-timeout': { ...connect(() => forSubject(connectTimeout(TIMEOUT))), interferes: true },
  'mounted router': { mounts: 'router' },
  'mounted app': { mounts: 'app' },
  rewrite: everywhere((_res, _side, req) => rewrite(req)),
  flushHeaders: {
    ...everywhere((res, side, req) => {
      // Outside, it would keep every response out of the cache if it ran for all.
      if (res.headersSent || (side === 'outer' && !visitOf(req).isSubject)) return;
      res.statusCode = 200;
      res.flushHeaders();
    }),
    interferes: true,
  },
  trailer: {
    ...wrapper((res, side) => {
      if (res.headersSent) return;
      res.setHeader('trailer', `x-${side}-trailer`);
      res.addTrailers({ [`x-${side}-trailer`]: 'sent' });
    }),
    setsFraming: true,
  },
  chunked: {
    ...everywhere((res) => res.headersSent || res.setHeader('transfer-encoding', 'chunked')),
    setsFraming: true,
  },
  compression: {
    ...connect(() => compression()),
    koa: () => koaCompress({ br: { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } } }),
    compresses: true,
  },
  session: {
    express: () => expressSession({ secret: 'test', resave: false, saveUninitialized: false }),
    koa: (_side, app) => koaSession({}, app),
  },
  'remote session': { express: remoteSession, cookie: SESSION_COOKIE },
  'cookie-session': connect(() => cookieSession({ keys: ['test'] })),
  ...Object.fromEntries(
    Object.entries(habits).flatMap(([name, habit]) => (habit.endsAtHead ? [] : [[name, withHabit(habit)]])),
  ),
};

export const partsOf = ({ outer, inner }: Case) => [...outer, ...inner].map((name) => parts[name] as Part);
