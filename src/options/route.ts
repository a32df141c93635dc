import { splitOutsideQuotes } from '../http/cache-control.js';
import { CREDENTIAL_PARAMETERS } from '../http/credentials.js';
import type { ResponseHead } from '../http/headers.js';
import { Privacy } from '../http/privacy.js';
import type { QueryFilter } from '../http/query.js';
import { MAX_TAG_BYTES, MAX_TAGS, tagList, withinTagLimits } from '../purge/tags.js';
import {
  accepting,
  booleanOf,
  type Checked,
  type Checks,
  callback,
  callbackOr,
  checkOptions,
  flag,
} from '../support/checks.js';
import { invalidOption } from '../support/errors.js';
import { duration } from '../support/units.js';
import {
  ALL_NAMES,
  cookieNames,
  headerNames,
  ignoredCookieNames,
  ignoredHeaderNames,
  ignoredQueryNames,
  keptQueryNames,
  methodNames,
  statusList,
} from './name-lists.js';
import type { RouteInput } from './route-input.js';

/** What it returns is checked on each call. */
export type Callback = (context: unknown, response?: ResponseHead) => unknown;

export type WriteRule = 'path' | 'url' | 'collection' | Callback;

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
  readonly variant: Callback | undefined;
  readonly ignoreCacheControl: boolean;
  readonly cacheControl: string | undefined;
  readonly query: QueryFilter;
  readonly vary: readonly string[];
  readonly scope: Callback | undefined;
  readonly signedIn: Callback | undefined;
  readonly privacy: Privacy;
  readonly sameForEveryone: boolean;
  readonly tags: readonly string[] | Callback;
  /** All of them apply. Empty if writes purge nothing, and undefined if the option is not given. */
  readonly purgeOnWrite: readonly WriteRule[] | undefined;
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
  apiVersionOf(context: unknown): string | undefined;
}

/** Those that can be cached though they have a body, which the key must then cover. */
export const METHODS_WITH_BODY: ReadonlySet<string> = new Set(['POST', 'QUERY']);

const DEFAULT_STATUSES: readonly number[] = [200, 203, 204, 300, 301, 308];

const writeRule = accepting<WriteRule>(
  "true, false, 'collection', 'url' or a function",
  (value) => value === 'collection' || value === 'url' || typeof value === 'function',
);

function writeRules(value: unknown, name: string): WriteRule[] {
  const isOn = booleanOf(value);
  if (isOn === undefined) return [writeRule(value, name)];
  return isOn ? ['path'] : [];
}

/** The directives that browsers and CDNs know. A misspelt one would be ignored without a word. */
const DIRECTIVE = new RegExp(
  `^\\s*(${[
    '(max-age|s-maxage|stale-while-revalidate|stale-if-error)=\\d+',
    '(private|no-cache)(="[\\w, -]*")?',
    'public|no-store|no-transform|immutable|must-revalidate|proxy-revalidate|must-understand|durable',
  ].join('|')})\\s*$`,
  'i',
);

function cacheControlText(value: unknown, name: string): string {
  const text = typeof value === 'string' ? value.trim() : '';
  if (/^[ -~]+$/.test(text) && splitOutsideQuotes(text).every((one) => DIRECTIVE.test(one))) return text;
  throw invalidOption(name, value, "known directives with times in seconds, such as 'public, max-age=60'");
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
  variant: callback<Callback>(),
  ignoreCacheControl: flag,
  cacheControl: cacheControlText,
  ignoreQuery: ignoredQueryNames,
  keepQuery: keptQueryNames,
  credentialCookies: cookieNames,
  ignoreCookies: ignoredCookieNames,
  vary: headerNames,
  scope: callback<Callback>(),
  credentialHeaders: headerNames,
  ignoreHeaders: ignoredHeaderNames,
  signedIn: callback<Callback>(),
  trustPublic: flag,
  sameForEveryone: flag,
  tags: callbackOr<Callback, string[]>(tagList),
  purgeOnWrite: writeRules,
  statuses: statusList,
  methods: methodNames,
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
  if (checked.ignoreCacheControl && checked.ttl === undefined && !checked.permanent) {
    throw invalidOption('ignoreCacheControl', true, 'it only together with `ttl` or `permanent`');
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
  return {
    ttl: checked.ttl,
    permanent: checked.permanent ?? false,
    staleIfError: checked.staleIfError,
    staleWhileRevalidate: checked.staleWhileRevalidate,
    staleIfSlow: checked.staleIfSlow,
    ignoreClientAbort: checked.ignoreClientAbort ?? false,
    compress: checked.compress ?? true,
    key: checked.key,
    variant: checked.variant,
    ignoreCacheControl: checked.ignoreCacheControl ?? false,
    cacheControl: checked.cacheControl,
    query: {
      ignoredQuery: checked.key ? ALL_NAMES : (checked.ignoreQuery ?? []),
      keptQuery: checked.keepQuery && [...checked.keepQuery, ...CREDENTIAL_PARAMETERS],
    },
    vary: checked.vary ?? [],
    scope: checked.scope,
    signedIn: checked.signedIn,
    privacy: privacyOf(checked),
    sameForEveryone: checked.sameForEveryone ?? false,
    tags: Array.isArray(checked.tags) ? [...new Set(checked.tags)] : (checked.tags ?? []),
    purgeOnWrite: checked.purgeOnWrite,
    statuses: new Set(checked.statuses ?? DEFAULT_STATUSES),
    methods,
    skip: checked.skip,
    refresh: checked.refresh,
    dryRun: checked.dryRun ?? dryRun,
    insight: undefined,
  };
}

function privacyOf(checked: Checked<typeof CHECKS>): Privacy {
  const lowerCase = (names: readonly string[] = []): string[] => names.map((name) => name.toLowerCase());
  return new Privacy({
    // `X_TENANT`, as an environment variable spells it, mostly means `X-Tenant`.
    credentialHeaders: lowerCase(checked.credentialHeaders).flatMap((name) => [
      name,
      name.replaceAll('_', '-'),
    ]),
    ignoreHeaders: lowerCase(checked.ignoreHeaders),
    credentialCookies: checked.credentialCookies ?? [],
    countsOnlyNamedCookies: checked.credentialCookies !== undefined,
    ignoreCookies: checked.ignoreCookies ?? [],
    sameForEveryone: checked.sameForEveryone ?? false,
    trustPublic: checked.trustPublic ?? false,
    variesOnWholeCookie: lowerCase(checked.vary).includes('cookie'),
  });
}
