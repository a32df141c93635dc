import type { ResponseHead } from '../http/headers.js';
import type { PurgeSelection } from '../purge/purge.js';
import type { Duration } from '../support/units.js';

/** `Context` is what callbacks get: the framework's own `req` or `ctx`. They must be synchronous. */
export interface RouteInput<Context> {
  /** The lifetime. `0` with `staleIfError` always runs the handler, and falls back on failure. */
  ttl?: Duration | ((context: Context, response: ResponseHead) => Duration | undefined) | undefined;
  /** Never expires and is never evicted. A URL with a query is pinned only if `key` is set. */
  permanent?: boolean | undefined;
  /** How long after expiry a copy may stand in for a 500, 502, 503 or 504. */
  staleIfError?: Duration | undefined;
  /** How long after expiry a copy is served at once, while the handler refreshes it in the background. */
  staleWhileRevalidate?: Duration | undefined;
  /** With a copy that `staleIfError` allows: serve it if the handler is slower than this, and let it finish. */
  staleIfSlow?: Duration | undefined;
  /** If the client leaves, the handler goes on unaware, and its response is stored. */
  ignoreClientAbort?: boolean | undefined;
  /** Replaces the query in the key; method and path stay. `undefined` leaves this request uncached. */
  key?: ((context: Context) => string | number | undefined) | undefined;
  /** A device class, a language or the like. Each value has its own entry, and the query and credentials still count. */
  variant?: ((context: Context) => string | number | false | undefined) | undefined;
  /** Disregards `Cache-Control`, `Expires` and `Pragma` for requests without credentials. Needs `ttl` or `permanent`. */
  ignoreCacheControl?: boolean | undefined;
  /** The `Cache-Control` that clients get with a response that is stored for everyone. The cache does not read it. */
  cacheControl?: string | undefined;
  /** Query parameters that the response does not depend on. `utm_*` is a prefix, `true` is all. */
  ignoreQuery?: string | readonly string[] | boolean | undefined;
  /** The only query parameters that the response depends on, in any order. Not with `ignoreQuery` or `key`. */
  keepQuery?: string | readonly string[] | undefined;
  /** The only cookies that make a request personal. List every one that signs a user in, remember-me included. */
  credentialCookies?: string | readonly string[] | undefined;
  /** Cookies that the response does not depend on. `_ga*` is a prefix, `true` is all. */
  ignoreCookies?: string | readonly string[] | boolean | undefined;
  /** Request headers to split on. They are added to the response's `Vary`. */
  vary?: string | readonly string[] | undefined;
  /** An id such as the user's. Entries are kept per id, and may then be credentialed or `private`. */
  scope?: ((context: Context) => string | number | bigint | null | undefined) | undefined;
  /** More request headers that mark a request as personal. */
  credentialHeaders?: string | readonly string[] | undefined;
  /** Headers that look like credentials and are none. `x-amz-*` is a prefix, `true` is all. */
  ignoreHeaders?: string | readonly string[] | boolean | undefined;
  /** Whether someone is signed in. Default: whether `req.user`, `res.locals.user` or `ctx.state.user` is set. */
  signedIn?: ((context: Context) => boolean | undefined) | undefined;
  /** Shares any response that says `public` or `s-maxage`, even with and by a user who is signed in. */
  trustPublic?: boolean | undefined;
  /** Declares that credentials and cookies make no difference to this route. */
  sameForEveryone?: boolean | undefined;
  /** `false` turns off stored gzip and brotli copies. */
  compress?: boolean | undefined;
  /** Labels to purge by. A function is called after the handler. `Cache-Tag` and `Surrogate-Key` add more. */
  tags?:
    | string
    | readonly string[]
    | ((context: Context, response: ResponseHead) => string | readonly string[] | undefined)
    | undefined;
  /** What a successful write purges: its path (the default), also its parent, its exact URL, nothing, or also these targets. */
  purgeOnWrite?:
    | boolean
    | 'collection'
    | 'url'
    | ((context: Context, response: ResponseHead) => PurgeSelection | readonly PurgeSelection[] | undefined)
    | undefined;
  /** What `ttl`, `permanent` and `defaultTtl` apply to. Default: 200, 203, 204, 300, 301 and 308. */
  statuses?: number | string | readonly (number | string)[] | undefined;
  /** Default GET and HEAD. POST and QUERY only together with `key`. */
  methods?: string | readonly string[] | undefined;
  /** Leaves the cache out of this request. */
  skip?: ((context: Context) => boolean | undefined) | undefined;
  /** Runs the handler and replaces the entry. */
  refresh?: ((context: Context) => boolean | undefined) | undefined;
  /** Serves nothing, and works out what it would have done: see `routeReport`. Default: the cache's option. */
  dryRun?: boolean | undefined;
}

/** As `RouteInput`, with each list as a list, so that a program can read and extend it. */
export interface RouteOptions<Context> extends RouteInput<Context> {
  ignoreQuery?: readonly string[] | boolean | undefined;
  ignoreCookies?: readonly string[] | boolean | undefined;
  vary?: readonly string[] | undefined;
  credentialHeaders?: readonly string[] | undefined;
  tags?:
    | readonly string[]
    | ((context: Context, response: ResponseHead) => readonly string[] | undefined)
    | undefined;
  statuses?: readonly number[] | undefined;
  methods?: readonly string[] | undefined;
}
