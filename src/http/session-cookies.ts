// Net 2: the cookie of a well-known session or CSRF library counts, even if the route's list has left it out.
import { bareCookieName, type NamePatterns } from './names.js';

/** Default names, by library. No analytics cookie belongs here, whatever its name says. */
const SESSION_COOKIES: ReadonlySet<string> = new Set(
  Object.values({
    'express-session': ['connect.sid'],
    'cookie-session': ['session', 'express:sess'],
    'koa-session': ['koa.sess', 'koa:sess'],
    'koa-generic-session': ['koa.sid'],
    '@fastify/session': ['sessionId'],
    'csurf, @fastify/csrf-protection': ['_csrf'],
    lusca: ['XSRF-TOKEN'],
    'csrf-csrf': ['psifi.x-csrf-token'],
    'Auth.js': [
      'authjs.session-token',
      'authjs.csrf-token',
      'next-auth.session-token',
      'next-auth.csrf-token',
    ],
    Supabase: ['sb-access-token', 'sb-refresh-token'],
    Egg: ['EGG_SESS', 'csrfToken'],
    'React Router, Clerk, Auth0': ['__session', 'appSession'],
    'nuxt-auth-utils': ['nuxt-session'],
    Astro: ['astro-session'],
    AdonisJS: ['adonis-session'],
    Sails: ['sails.sid'],
    Keystone: ['keystonejs-session'],
    Lucia: ['auth_session'],
    SuperTokens: ['sAccessToken', 'sRefreshToken'],
    WorkOS: ['wos-session'],
  }).flat(),
);

/** Supabase and Better Auth put the project in the name. cookie-session and koa-session add a `.sig` under any name. */
const RENAMED = /^sb-[\w-]+-auth-token$|\.session_(token|data)$|\.sig$/;

/** A signature, or one piece of a cookie that was too long. Auth0 numbers its pieces after `__`. */
const COMPANION = /(\.sig|\.\d+|__\d+)$/;

export function isSessionCookie(name: string): boolean {
  const bare = bareCookieName(name);
  const main = bare.replace(COMPANION, '');
  return SESSION_COOKIES.has(main) || RENAMED.test(main) || RENAMED.test(bare);
}

/** Only its exact name or `*` takes one out, since a prefix may cover it by accident. */
export function isHeededSessionCookie(name: string, ignored: NamePatterns): boolean {
  if (!isSessionCookie(name)) return false;
  const main = name.replace(COMPANION, '');
  return !ignored.some((one) => one === '*' || one === name || one === main);
}
