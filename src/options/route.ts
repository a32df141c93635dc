import { CREDENTIAL_HEADERS, CREDENTIAL_PARAMETERS } from '../http/credentials.js';
import { isToken, type ResponseHead } from '../http/headers.js';
import type { NamePatterns } from '../http/names.js';
import type { QueryFilter } from '../http/query.js';
import { PARTIAL_STATUSES } from '../http/storability.js';
import type { PurgeSelection } from '../purge/purge.js';
import { MAX_TAG_BYTES, MAX_TAGS, tagList, withinTagLimits } from '../purge/tags.js';
import {
  accepting,
  type Check,
  type Checks,
  callback,
  callbackOr,
  checkOptions,
  flag,
  isText,
  listOf,
} from '../support/checks.js';
import { invalidOption } from '../support/errors.js';
import { type Duration, duration } from '../support/units.js';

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
  /** Declares that credentials and cookies make no difference to this route. */
  sameForEveryone?: boolean | undefined;
  /** `false` turns off stored gzip and brotli copies. */
  compress?: boolean | undefined;
  /** Labels to purge by. A function is called after the handler. The `Cache-Tag` header adds more. */
  tags?:
    | string
    | readonly string[]
    | ((context: Context, response: ResponseHead) => string | readonly string[] | undefined)
    | undefined;
  /** What a successful write purges: its URL (the default), also its parent path, nothing, or also these targets. */
  purgeOnWrite?:
    | boolean
    | 'collection'
    | ((context: Context, response: ResponseHead) => PurgeSelection | readonly PurgeSelection[] | undefined)
    | undefined;
  /** What `ttl`, `permanent` and `defaultTtl` apply to. Default: 200, 203, 204, 300, 301 and 308. */
  statuses?: number | readonly number[] | undefined;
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

/** What it returns is checked on each call. */
export type Callback = (context: unknown, response?: ResponseHead) => unknown;

/** Route options, checked and in the form that is quickest to use. */
export interface Route {
  readonly ttl: number | Callback | undefined;
  readonly permanent: boolean;
  readonly staleIfError: number | undefined;
  readonly staleWhileRevalidate: number | undefined;
  readonly staleIfSlow: number | undefined;
  readonly ignoreClientAbort: boolean;
  readonly compress: boolean;
  readonly key: Callback | undefined;
  readonly query: QueryFilter;
  readonly credentialCookies: NamePatterns | undefined;
  readonly ignoreCookies: NamePatterns;
  readonly vary: readonly string[];
  readonly scope: Callback | undefined;
  readonly credentialHeaders: ReadonlySet<string>;
  readonly sameForEveryone: boolean;
  readonly tags: readonly string[] | Callback;
  readonly purgeOnWrite: boolean | 'collection' | Callback;
  readonly statuses: ReadonlySet<number>;
  readonly methods: ReadonlySet<string>;
  readonly skip: Callback | undefined;
  readonly refresh: Callback | undefined;
  readonly dryRun: boolean;
  readonly insight: Insight | undefined;
}

/** What an adapter knows of a request from its framework, beyond the URL and the headers. */
export interface Insight {
  /** Whatever else has chosen the handler. */
  versionOf(context: unknown): string | undefined;
  /** The name of what shows that somebody has signed in. */
  credentialOf(context: unknown): string | undefined;
}

export const ALL_NAMES: NamePatterns = ['*'];

/** Those that can be cached though they have a body, which the key must then cover. */
export const METHODS_WITH_BODY: ReadonlySet<string> = new Set(['POST', 'QUERY']);

const DEFAULT_STATUSES: readonly number[] = [200, 203, 204, 300, 301, 308];

const headerNames: Check<string[]> = listOf(
  'a list of header names',
  (name) => isToken(name) && name !== '*',
);

const patternList: Check<string[]> = listOf(
  "a name or a list of names such as ['ref', 'utm_*'], with any * at the end",
  (name) => isText(name) && !name.slice(0, -1).includes('*'),
);

function namePatterns(value: unknown, name: string): NamePatterns {
  if (typeof value === 'boolean') return value ? ALL_NAMES : [];
  return patternList(value, name);
}

function isStorableStatus(status: unknown): boolean {
  return typeof status === 'number' && /^[2-5]\d\d$/.test(`${status}`) && !PARTIAL_STATUSES.has(status);
}

const CHECKS = {
  ttl: callbackOr<Callback, number>(duration),
  permanent: flag,
  staleIfError: duration,
  staleWhileRevalidate: duration,
  staleIfSlow: duration,
  ignoreClientAbort: flag,
  compress: flag,
  key: callback<Callback>(),
  ignoreQuery: namePatterns,
  keepQuery: patternList,
  credentialCookies: patternList,
  ignoreCookies: namePatterns,
  vary: headerNames,
  scope: callback<Callback>(),
  credentialHeaders: headerNames,
  sameForEveryone: flag,
  tags: callbackOr<Callback, string[]>(tagList),
  purgeOnWrite: accepting<Route['purgeOnWrite']>(
    "true, false, 'collection' or a function",
    (value) => typeof value === 'boolean' || value === 'collection' || typeof value === 'function',
  ),
  statuses: listOf<number>(
    'a list of statuses from 200 to 599, except 206, 304, 412 and 416',
    isStorableStatus,
  ),
  methods: listOf<string>(
    'a list of GET, HEAD, POST and QUERY',
    (name) => isText(name) && /^(GET|HEAD|POST|QUERY)$/i.test(name),
  ),
  skip: callback<Callback>(),
  refresh: callback<Callback>(),
  dryRun: flag,
} satisfies Checks<RouteInput<unknown>>;

export function compileRoute(options: unknown, dryRun = false): Route {
  const checked = checkOptions(options, CHECKS, 'route');
  const methods = new Set((checked.methods ?? ['GET', 'HEAD']).map((method) => method.toUpperCase()));
  if ([...methods].some((method) => METHODS_WITH_BODY.has(method)) && !checked.key) {
    throw invalidOption('methods', checked.methods, 'POST and QUERY only together with `key`');
  }
  if (checked.keepQuery && (checked.ignoreQuery?.length || checked.key)) {
    throw invalidOption('keepQuery', checked.keepQuery, 'it without `ignoreQuery` and `key`');
  }
  if (checked.credentialCookies?.length === 0) {
    throw invalidOption(
      'credentialCookies',
      [],
      'at least one name; `ignoreCookies: true` says that no cookie signs anyone in',
    );
  }
  if (Array.isArray(checked.tags) && !withinTagLimits(checked.tags)) {
    throw invalidOption('tags', checked.tags, `at most ${MAX_TAGS} tags of ${MAX_TAG_BYTES} bytes`);
  }
  const credentialHeaders = (checked.credentialHeaders ?? []).map((name) => name.toLowerCase());
  return {
    ttl: checked.ttl,
    permanent: checked.permanent ?? false,
    staleIfError: checked.staleIfError,
    staleWhileRevalidate: checked.staleWhileRevalidate,
    staleIfSlow: checked.staleIfSlow,
    ignoreClientAbort: checked.ignoreClientAbort ?? false,
    compress: checked.compress ?? true,
    key: checked.key,
    query: {
      ignoredQuery: checked.key ? ALL_NAMES : (checked.ignoreQuery ?? []),
      keptQuery: checked.keepQuery && [...checked.keepQuery, ...CREDENTIAL_PARAMETERS],
    },
    credentialCookies: checked.credentialCookies,
    ignoreCookies: checked.ignoreCookies ?? [],
    vary: checked.vary ?? [],
    scope: checked.scope,
    credentialHeaders: credentialHeaders.length
      ? new Set([...credentialHeaders, ...CREDENTIAL_HEADERS])
      : CREDENTIAL_HEADERS,
    sameForEveryone: checked.sameForEveryone ?? false,
    tags: Array.isArray(checked.tags) ? [...new Set(checked.tags)] : (checked.tags ?? []),
    purgeOnWrite: checked.purgeOnWrite ?? true,
    statuses: new Set(checked.statuses ?? DEFAULT_STATUSES),
    methods,
    skip: checked.skip,
    refresh: checked.refresh,
    dryRun: checked.dryRun ?? dryRun,
    insight: undefined,
  };
}
