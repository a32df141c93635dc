import type { RouteOptions } from '../support/index.js';

export type Random = (below: number) => number;

export const pick = <T>(random: Random, items: readonly T[]) => items[random(items.length)] as T;

const DEFAULT_COOKIES = {
  passport: 'connect.sid',
  'cookie-session': 'session',
  'koa-session': 'koa.sess',
};

const REQUEST_TOKENS = [
  'authorization',
  'x-api-key',
  'x-parse-session-token',
  'private-token',
  'x-hasura-admin-secret',
  'ocp-apim-subscription-key',
  'x-jwt',
];

const RESPONSE_TOKENS = ['x-auth-token', 'x-session-token', 'x-parse-session-token', 'x-xsrf-token'];

/** How one site is put together. */
export type Plan = ReturnType<typeof drawPlan>;

export function drawPlan(random: Random, host: string) {
  const either = () => random(2) === 0;
  const library = host.startsWith('Koa')
    ? 'koa-session'
    : pick(random, ['passport', 'cookie-session'] as const);
  // Most often a mistyped name, which leaves a single net to stop each leak.
  const options = pick(random, ['default', 'readme', 'mistyped', 'mistyped'] as const);
  const isRenamed = either();
  const cookie = isRenamed ? 'shop' : DEFAULT_COOKIES[library];
  const isCookieUnseen = isRenamed && options === 'mistyped';
  // A sign-in that shows neither in a cookie's name nor in `user` is beyond any cache, so no site has one.
  const setsUser = library === 'passport' || isCookieUnseen || either();

  return {
    host,
    library,
    cookie,
    options,
    setsUser,
    isCookieUnseen,
    /** Only a sign-in that the cache knows for one outweighs the app's own `public`. */
    isSignInKnown: setsUser || !isRenamed || options === 'readme',
    auth: pick(random, ['outside', 'inside'] as const),
    requestToken: pick(random, REQUEST_TOKENS),
    responseToken: pick(random, RESPONSE_TOKENS),
    servesStale: either(),
  };
}

export function routeOptionsOf({ options, cookie, servesStale }: Plan): RouteOptions {
  return {
    ttl: '1m',
    refresh: (req) => req.headers['x-refresh'] !== undefined,
    ...(servesStale && { staleWhileRevalidate: '10m' }),
    ...(options === 'readme' && { credentialCookies: [cookie] }),
    ...(options === 'mistyped' && { credentialCookies: [cookie.slice(0, -1)] }),
  };
}
