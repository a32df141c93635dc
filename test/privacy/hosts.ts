import type { RequestListener } from 'node:http';
import { send } from '@koa/send';
import cookieSession from 'cookie-session';
import express5, { type RequestHandler } from 'express';
import expressSession from 'express-session';
import type Koa3 from 'koa';
import koaSession from 'koa-session';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import { type Cache, expressVersions, koaVersions } from '../support/adapters.js';
import type { Page, Visit } from './pages.js';
import { type Plan, routeOptionsOf } from './plan.js';

interface Parts {
  plan: Plan;
  cache: Cache;
  /** The folder of the users' files. */
  root: string;
  handle(visit: Visit): Promise<Page>;
}

const KEY = 'signing key';
const MAX_AGE = 60_000;

export const hosts = [
  ...expressVersions.map(({ name, express }) => ({ name, build: onExpress(express) })),
  ...koaVersions.map(({ name, Koa }) => ({ name, build: onKoa(Koa) })),
  { name: 'cachedListener', build: onListener },
];

const inOrder = <T>({ auth }: Plan, signIn: T[], cached: T) =>
  auth === 'outside' ? [...signIn, cached] : [cached, ...signIn];

function withPassport({ cookie }: Plan): RequestHandler[] {
  const passport = new Passport();
  passport.use(new Strategy((name, _password, done) => done(null, { name })));
  passport.serializeUser((user, done) => done(null, user.name));
  passport.deserializeUser((name, done) => done(null, { name }));
  const logIn = passport.authenticate('local');
  return [
    expressSession({ name: cookie, secret: KEY, resave: false, saveUninitialized: false }),
    passport.session(),
    (req, res, next) => (req.path === '/login' ? logIn(req, res, () => res.end()) : next()),
  ];
}

function withCookieSession({ cookie, setsUser }: Plan): RequestHandler[] {
  return [
    cookieSession({ name: cookie, secret: KEY }),
    (req, res, next) => {
      if (req.path === '/login') req.session.member = req.query.username;
      if (setsUser) res.locals.user = req.session.member;
      return req.path === '/login' ? res.end() : next();
    },
  ];
}

const expressSignIn = (plan: Plan) => (plan.library === 'passport' ? withPassport : withCookieSession)(plan);

function expressPages({ root, handle }: Parts): RequestHandler {
  return async ({ path, headers, session, user }, res) => {
    const page = await handle({ path, headers, session, member: user?.name ?? session.member });
    res.status(page.status ?? 200).set(page.headers ?? {});
    if (page.file) res.sendFile(page.file, { root, maxAge: MAX_AGE });
    else res.send(page.body);
  };
}

function onExpress(express: typeof express5) {
  return (parts: Parts): RequestListener => {
    const { plan, cache } = parts;
    const cached = expressCache(cache, routeOptionsOf(plan));
    return express().use(inOrder(plan, expressSignIn(plan), cached), expressPages(parts));
  };
}

function onListener(parts: Parts): RequestListener {
  const { plan, cache } = parts;
  const cached = (app: RequestListener) => cachedListener(cache, app, routeOptionsOf(plan));
  if (plan.auth === 'inside') return cached(express5().use(expressSignIn(plan), expressPages(parts)));
  const pages = cached(express5().use(expressPages(parts)));
  return express5().use(expressSignIn(plan), (req, res) => pages(req, res));
}

function onKoa(Koa: typeof Koa3) {
  return ({ plan, cache, root, handle }: Parts): RequestListener => {
    const app = new Koa({ keys: [KEY] });
    const signIn: Koa3.Middleware[] = [
      koaSession({ key: plan.cookie }, app),
      (ctx, next) => {
        if (ctx.path === '/login') ctx.session.member = ctx.query.username;
        if (plan.setsUser) ctx.state.user = ctx.session.member;
        if (ctx.path !== '/login') return next();
        ctx.body = '';
      },
    ];
    for (const layer of inOrder(plan, signIn, koaCache(cache, routeOptionsOf(plan) as object)))
      app.use(layer);
    app.use(async (ctx) => {
      const { path, headers, session } = ctx;
      const page = await handle({ path, headers, session, member: session.member });
      ctx.status = page.status ?? 200;
      ctx.set(page.headers ?? {});
      if (page.file) await send(ctx, page.file, { root, maxage: MAX_AGE });
      else ctx.body = page.body;
      if (ctx.fresh) ctx.status = 304;
    });
    return app.callback();
  };
}
