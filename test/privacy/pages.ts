import type { IncomingHttpHeaders } from 'node:http';
import { csrfSync } from 'csrf-sync';
import type { Plan } from './plan.js';

export const secretOf = (name: string) => `secret-of-${name}`;

export const tokenOf = (name: string) => `token-of-${name}`;

/** What a page is given, whatever the framework. */
export interface Visit {
  path: string;
  headers: IncomingHttpHeaders;
  session: object;
  /** Who the session says is signed in. */
  member: string | undefined;
}

export interface Page {
  status?: number;
  headers?: Record<string, string>;
  body?: string;
  /** To be sent by the framework's own means, with `maxAge`. */
  file?: string;
}

/** These always show a signed-in user their own secret. */
export const OWN_PAGES = ['/home', '/account', '/members', '/invoice'];

/** The form is last, since it gives strangers a cookie, and they should meet the other pages without one. */
export const PAGES = [...OWN_PAGES, '/news', '/terms', '/careless', '/guest', '/form'];

const { generateToken } = csrfSync();

/** Notes in `owners` whose each token is. `X-Visitor` tells it that, and means nothing to the cache. */
export function render(plan: Plan, owners: Map<string, string>, visit: Visit): Page {
  const { path, headers, member } = visit;
  const visitor = String(headers['x-visitor']);
  const user = member ?? (headers[plan.requestToken] === tokenOf(visitor) ? visitor : undefined);
  const greeting = (name?: string) => `Hello, ${name ? secretOf(name) : 'stranger'}`;
  const guarded = (page: Page) => (user ? page : { status: 401, body: 'Sign in' });

  switch (path) {
    case '/news':
      return { body: 'News' };
    case '/home':
      return { body: greeting(user) };
    case '/account':
      return guarded({ body: greeting(user) });
    case '/members':
      // As Next and Nuxt stamp a page, whatever guards it.
      return guarded({
        headers: { 'cache-control': 's-maxage=60, stale-while-revalidate=600' },
        body: greeting(user),
      });
    case '/invoice':
      return guarded({ file: `${user}.txt` });
    case '/terms':
      // One body for all, so a user's 304 could write its header into a stranger's entry.
      return { headers: { etag: '"terms"', 'x-greeting': greeting(user) }, body: 'Terms' };
    case '/careless':
      return {
        headers: { 'cache-control': 'public, max-age=60' },
        body: greeting(plan.isSignInKnown ? member : undefined),
      };
    case '/form': {
      const token = generateToken(visit as never);
      owners.set(token, visitor);
      // Behind an unseen cookie, nothing else would mark a stranger's second form as personal.
      return {
        headers: plan.isCookieUnseen ? { 'x-csrf-token': token } : {},
        body: `<input value="${token}">`,
      };
    }
    case '/guest':
      return { headers: { [plan.responseToken]: secretOf(visitor) }, body: 'Welcome' };
    default:
      return { status: 404, body: 'Not found' };
  }
}
