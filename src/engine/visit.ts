import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Address } from '../http/address.js';
import { addressOf } from '../http/address.js';
import { cameWithIdentity } from '../http/credentials.js';
import type { HeaderMap } from '../http/headers.js';
import { joined } from '../http/headers.js';
import { cacheKey } from '../http/key.js';
import type { Privacy, Screening } from '../http/privacy.js';
import { queryOf, reducedUrl } from '../http/query.js';
import type { Entry } from '../memory/entry.js';
import { ask } from '../options/callbacks.js';
import type { Route } from '../options/route.js';
import { METHODS_WITH_BODY } from '../options/route.js';
import type { Warnings } from '../options/warnings.js';
import { isServed } from '../support/connection.js';
import type { Bypass, NotStored } from '../telemetry/detail.js';

import { type Arrival, type Forward, hasBody, type RawRequest } from './arrival.js';
import { askScope, askSignedIn, askSkip, askVariant } from './inherited-callbacks.js';
import { mayHave } from './sharing.js';

/** Registered, so that layers loaded through `import` and through `require` see each other. */
const INNERMOST: unique symbol = Symbol.for('stillwarm.visit');

/** A request that may have passed a cache layer. */
type LayeredRequest = RawRequest & { [INNERMOST]?: Visit };

/** One request of a warmer. */
export interface Errand {
  /** An entry will do only if it stays fresh for longer than this, in milliseconds. */
  readonly lead: number;
  /** The innermost layer that the request has reached. */
  visit: Visit | undefined;
  refusal: NotStored | undefined;
}

/**
 * What one cache layer has worked out about one request: who is asking, and under which key. A visit starts from the
 * adapter's `Arrival`. It has no `#` members, because an outer visit may come from the other build of this package.
 */
export class Visit {
  readonly route: Route;
  readonly context: unknown;
  readonly request: LayeredRequest;
  readonly response: ServerResponse;
  readonly method: string;
  readonly url: string;
  readonly rewrittenUrl: string | undefined;
  readonly mayBeEdited: boolean;
  readonly hasCompressor: boolean;
  readonly patternOf: Arrival['patternOf'];
  readonly outer: Visit | undefined;
  readonly depth: number;
  readonly vary: readonly string[];
  readonly privacy: Privacy;
  readonly warnings: Warnings;

  /** The request's headers after the privacy screening. Variants are matched against these. */
  headers: HeaderMap;
  /** With every cookie, and each token as it is. */
  sentHeaders: HeaderMap;
  key = '';
  scope: string | undefined = undefined;
  /** The header, or the like, that makes this request personal, unless the route accounts for it. */
  credential: string | undefined = undefined;
  /** `credential` is known to sign someone in. */
  isSignIn = false;
  /** A header that looks like a credential is part of the request's key. */
  hasToken = false;
  /** The route's `refresh` asked for a new response. */
  forced = false;
  /** The request went on to one of the cache's own handlers, such as the inspector. */
  isInternal = false;
  /** A `skip` callback has kept the request away from the cache. */
  skipped = false;
  /** The client's response has been given the route's `cacheControl`. */
  hasOwnCacheControl = false;
  /** Set if the request is a warmer's. */
  errand: Errand | undefined = undefined;
  forward: Forward | undefined = undefined;
  private knownAddress: Address | undefined = undefined;
  private knownAlias: Address | undefined = undefined;

  constructor(
    route: Route,
    { context, request, response, url, rewrittenUrl, mayBeEdited, hasCompressor, patternOf }: Arrival,
    warnings: Warnings,
  ) {
    const outer = (request as LayeredRequest)[INNERMOST];
    this.route = route;
    this.context = context;
    this.request = request;
    this.response = response;
    this.mayBeEdited = mayBeEdited || outer?.mayBeEdited === true;
    this.hasCompressor = hasCompressor;
    this.method = request.method ?? 'GET';
    this.url = url;
    this.rewrittenUrl = rewrittenUrl;
    this.patternOf = patternOf;
    this.headers = this.sentHeaders = request.headers;
    this.privacy = outer ? route.privacy.inside(outer.privacy) : route.privacy;
    this.warnings = warnings;
    this.outer = outer;
    this.depth = outer ? outer.depth + 1 : 1;
    this.vary = outer?.vary.length ? [...new Set([...outer.vary, ...route.vary])] : route.vary;
    if (outer) {
      this.request[INNERMOST] = this;
      outer.yieldToInner();
    }
  }

  /** Whether the request changes nothing at its URL, whatever its method. A POST that any layer gave a key is a read. */
  get isRead(): boolean {
    for (let visit = this.request[INNERMOST]; visit; visit = visit.outer)
      if (visit.key || visit.isInternal) return true;
    return false;
  }

  /** How long an entry must still be fresh to answer this request. */
  get lead(): number {
    return this.errand?.lead ?? 0;
  }

  get pattern(): string | undefined {
    return this.patternOf(this.context);
  }

  /** The last layer that the request has reached so far. */
  get innermost(): Visit {
    return this.request[INNERMOST] ?? this;
  }

  /** The handler would not make the whole response for this request. */
  get partial(): 'head' | 'range' | undefined {
    if (this.method === 'HEAD') return 'head';
    return this.method === 'GET' && this.headers.range !== undefined ? 'range' : undefined;
  }

  /** Node tells a handler that its client has left a moment before it destroys the connection. */
  get isGone(): boolean {
    const { destroyed, readableEnded, writable } = (this.request.socket ?? {}) as Partial<Socket>;
    return (
      destroyed === true || this.request.aborted === true || (readableEnded === true && writable === false)
    );
  }

  /** The client has left, or outer middleware has answered the request. */
  get isOver(): boolean {
    return this.response.writableEnded || this.isGone;
  }

  /** As `isOver`, or outer middleware has at least sent its head. */
  get isPastAnswering(): boolean {
    return this.isOver || this.response.headersSent;
  }

  /**
   * Whether a handler can go on after the response has been sent. Not on a mock connection, as in serverless hosts,
   * which may freeze the process by then. And not with an unread request body, which Node throws away. And a
   * warmer is in no hurry.
   */
  get canOutliveClient(): boolean {
    const { request } = this;
    return !this.errand && isServed(request) && (request.readableEnded === true || !hasBody(request));
  }

  get address(): Address {
    this.knownAddress ??= this.addressOf(this.url);
    return this.knownAddress;
  }

  /** The address of the rewritten URL. Undefined if there was no rewrite, or if purges treat both URLs alike. */
  get alias(): Address | undefined {
    if (this.rewrittenUrl === undefined) return undefined;
    this.knownAlias ??= this.addressOf(this.rewrittenUrl);
    const { path, query } = this.address;
    return this.knownAlias.path === path && this.knownAlias.query === query ? undefined : this.knownAlias;
  }

  get isSecure(): boolean {
    return (this.request.socket as { encrypted?: boolean } | undefined)?.encrypted === true;
  }

  /** Works out the key, or says why the request has none. Throws if a callback fails. */
  admit(): Bypass | undefined {
    const { route, context, headers, method } = this;
    this.skipped = askSkip(this);
    if (this.skipped) return 'skip';
    if (!route.methods.has(method)) return 'method';
    if (headers.upgrade !== undefined && headers.upgrade !== 'h2c') return 'upgrade';
    if (headers['if-match'] !== undefined || headers['if-unmodified-since'] !== undefined)
      return 'precondition';
    if (!METHODS_WITH_BODY.has(method) && hasBody(this.request)) return 'request-body';

    const customKey = route.key && ask('key', route.key, context);
    if (route.key && customKey === undefined) return 'no-key';
    this.scope = askScope(this);
    if (this.errand && this.scope !== undefined) return 'credentials';
    this.forced = route.refresh !== undefined && ask('refresh', route.refresh, context) === true;
    const screening = this.privacy.screen(headers, this.request.rawHeaders ?? []);
    if (screening) this.adopt(screening);
    this.checkSignIn();
    const { url, rewrittenUrl } = this;
    this.key = cacheKey({
      depth: this.depth,
      method: method === 'HEAD' ? 'GET' : method,
      secure: this.isSecure,
      headers,
      url: reducedUrl(url, route.query),
      rewrittenUrl: rewrittenUrl && this.reducedRewrite(rewrittenUrl),
      language: joined(this.response.getHeader('content-language')),
      apiVersion: route.insight?.apiVersionOf(context),
      customKey,
      variant: askVariant(this),
      ignoresCacheControl: route.ignoreCacheControl,
      scope: this.scope,
      sameForEveryone: route.sameForEveryone,
      tokens: screening?.tokens?.digest,
    });
    return this.response.headersSent ? 'head-sent' : undefined;
  }

  /** Whether credentials are no obstacle: the entry is one person's, or the same for everyone. */
  get acceptsCredentials(): boolean {
    return this.scope !== undefined || this.route.sameForEveryone;
  }

  /** Asked again before a response is stored, since auth may be mounted inside the cache. Throws if a callback fails. */
  checkSignIn(): void {
    if (this.isSignIn || this.acceptsCredentials) return;
    const place = askSignedIn(this);
    if (place === undefined) return;
    if (this.credential === undefined && place !== 'signedIn')
      this.warnings.give('STILLWARM_SIGNED_IN', place);
    this.credential ??= place;
    this.isSignIn = true;
  }

  mayHave(entry: Entry): boolean {
    return mayHave(this, entry);
  }

  private adopt({ headers, credential, sessionCookie, isSignIn, tokens }: Screening): void {
    this.headers = headers;
    this.hasToken = tokens !== undefined;
    if (tokens) this.warnings.give('STILLWARM_TOKEN_IN_REQUEST', tokens.name);
    if (this.acceptsCredentials) return;
    if (credential === undefined && sessionCookie)
      this.warnings.give('STILLWARM_SESSION_COOKIE', sessionCookie);
    this.credential = credential ?? (sessionCookie && 'cookie');
    this.isSignIn = isSignIn;
  }

  /**
   * A rewrite may add a user's id to the query. If the client sent the same parameter, nothing shows which of the
   * two put it there. So the query filter spares what the rewrite added, and may be skipped for a client with an
   * identity.
   */
  private reducedRewrite(rewrittenUrl: string): string {
    const { query } = this.route;
    const dropsUnnamed = query.keptQuery !== undefined || query.ignoredQuery.includes('*');
    if (dropsUnnamed && cameWithIdentity(this.request.rawHeaders ?? [], this.privacy.credentialHeaders))
      return rewrittenUrl;
    return reducedUrl(rewrittenUrl, query, new Set(queryOf(this.url).split('&')));
  }

  /** The request goes downstream, where a further layer may take it over. */
  forwardAs<F extends Forward>(forward: F): F {
    this.forward = forward;
    this.request[INNERMOST] = this;
    return forward;
  }

  yieldToInner(): void {
    this.forward?.yieldToInner();
  }

  private addressOf(url: string): Address {
    const { ignoredQuery, keptQuery } = this.route.query;
    return addressOf(url, this.headers, ignoredQuery, keptQuery);
  }
}

/** The last cache layer that a request has reached, if any. */
export function innermostVisitOf(request: object): Visit | undefined {
  return (request as Partial<LayeredRequest>)[INNERMOST];
}

/** For a handler of the cache's own, whose responses no layer should store or count. */
export function leaveLayers(request: LayeredRequest): void {
  const visit = request[INNERMOST];
  if (!visit) return;
  visit.isInternal = true;
  visit.yieldToInner();
}
