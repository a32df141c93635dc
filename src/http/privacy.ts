import type { Directives } from './cache-control.js';
import { isIdentityCookie } from './cookie-kinds.js';
import { CREDENTIAL_HEADERS, cookiesIn, credentialIn, isCredentialCookie } from './credentials.js';
import { digest } from './digest.js';
import { type HeaderMap, type HeaderValue, joined } from './headers.js';
import { cookieName, matchesName, type NamePatterns } from './names.js';
import { isPublicByApp, isPublicByRfc } from './public.js';
import { isHeededSessionCookie } from './session-cookies.js';
import { looksLikeRequestToken, looksLikeResponseToken } from './token-headers.js';
import { DIGESTED } from './vary.js';

/** The route options that say what is personal. Header names are in lower case. */
export interface PrivacyOptions {
  readonly credentialHeaders: readonly string[];
  readonly ignoreHeaders: NamePatterns;
  readonly credentialCookies: NamePatterns;
  /** False if every cookie counts that `ignoreCookies` does not name. */
  readonly countsOnlyNamedCookies: boolean;
  readonly ignoreCookies: NamePatterns;
  readonly sameForEveryone: boolean;
  readonly trustPublic: boolean;
  /** The route's own `vary` asks for an entry for each `Cookie` header, whatever is in it. */
  readonly variesOnWholeCookie: boolean;
}

/** What a request's headers show of who is asking. */
export interface Screening {
  /** For choosing a variant: only the cookies that count, and a digest in place of each token. */
  readonly headers: HeaderMap;
  /** The header that makes the request personal by the known names and the route's lists. */
  readonly credential: string | undefined;
  /** A cookie of a well-known session library. */
  readonly sessionCookie: string | undefined;
  /** It has such a cookie, or a cookie or header that the route names. */
  readonly isSignIn: boolean;
  /** The headers that look like credentials: the name of one, and the digest of all. */
  readonly tokens: { readonly name: string; readonly digest: string } | undefined;
}

/** Real clients send a few dozen names, so a hit finds each of its own here and tests none. */
const MAX_PLAIN_NAMES = 256;
const LONGEST_PLAIN_NAME = 64;

/** Applies the rules on credentials, and nets 2 to 5, with one route's options. */
export class Privacy {
  readonly options: PrivacyOptions;
  readonly credentialHeaders: ReadonlySet<string>;
  readonly #plainNames = new Set<string>();
  readonly #plainResponseNames = new Set<string>();
  readonly #insideOthers = new WeakMap<Privacy, Privacy>();

  constructor(options: PrivacyOptions) {
    this.options = options;
    this.credentialHeaders = new Set([...options.credentialHeaders, ...CREDENTIAL_HEADERS]);
  }

  /** For a layer inside another. The names of both count. */
  inside(outer: Privacy): Privacy {
    let joint = this.#insideOthers.get(outer);
    if (joint) return joint;
    const [own, others] = [this.options, outer.options];
    joint = new Privacy({
      ...own,
      credentialHeaders: [...own.credentialHeaders, ...others.credentialHeaders],
      ignoreHeaders: [...own.ignoreHeaders, ...others.ignoreHeaders],
      credentialCookies: [...own.credentialCookies, ...others.credentialCookies],
      variesOnWholeCookie: own.variesOnWholeCookie || others.variesOnWholeCookie,
    });
    this.#insideOthers.set(outer, joint);
    return joint;
  }

  /** Undefined for a request with no cookie and no header of note. `rawHeaders` has what middleware has deleted, too. */
  screen(request: HeaderMap, rawHeaders: readonly string[]): Screening | undefined {
    const lines = this.#notableLines(request, rawHeaders);
    if (!lines) return undefined;
    const { credentialHeaders, credentialCookies, countsOnlyNamedCookies, ignoreCookies } = this.options;
    const headers: Record<string, HeaderValue | undefined> = { ...request };
    // Deleting `Cookie` is a known way to ask for caching. Any other header is deleted once it has been checked.
    for (const [name, value] of lines) if (name !== 'cookie') headers[name] ||= value;
    const only = countsOnlyNamedCookies ? credentialCookies : undefined;
    const credential = credentialIn(headers, this.credentialHeaders, ignoreCookies, only);

    const all = cookiesIn(request);
    const names = all.map(cookieName).filter((name) => this.countsCookie(name));
    const sessionCookie = names.find((name) => isHeededSessionCookie(name, ignoreCookies));
    const isSignIn =
      sessionCookie !== undefined ||
      names.some((name) => isCredentialCookie(name, credentialCookies)) ||
      credentialHeaders.some((name) => name !== 'cookie' && headers[name] !== undefined);

    for (const name of new Set(lines.map(([one]) => one)))
      if (!DIGESTED.includes(name)) headers[name] = digest(`${headers[name]}`);
    const varied = all.filter((cookie) => this.#splitsVariant(cookieName(cookie)));
    if (varied.length < all.length) headers.cookie = varied.join('; ') || undefined;
    return { headers, credential, sessionCookie, isSignIn, tokens: this.#tokensAmong(lines) };
  }

  /** Whether a request has a credential, a token or a session's cookie, whatever `sameForEveryone` says. */
  hasSecrets(request: HeaderMap, rawHeaders: readonly string[]): boolean {
    const lines = this.#notableLines(request, rawHeaders);
    if (!lines) return false;
    if (lines.some(([name]) => name !== 'cookie')) return true;
    const isSession = (cookie: string): boolean =>
      isHeededSessionCookie(cookieName(cookie), this.options.ignoreCookies);
    return cookiesIn(request).some(isSession) || this.screen(request, rawHeaders)?.credential !== undefined;
  }

  /** Whether a cookie that a request has may make a difference to its response. */
  countsCookie(name: string): boolean {
    const { credentialCookies, countsOnlyNamedCookies, ignoreCookies, sameForEveryone } = this.options;
    if (sameForEveryone) return false;
    if (isHeededSessionCookie(name, ignoreCookies)) return true;
    return countsOnlyNamedCookies
      ? isCredentialCookie(name, credentialCookies)
      : !matchesName(ignoreCookies, name);
  }

  /** Whether a response header is for one client, as `Set-Cookie` is. */
  isResponseToken(name: string): boolean {
    if (this.#plainResponseNames.has(name)) return false;
    const isSuspect = this.credentialHeaders.has(name) || looksLikeResponseToken(name);
    if (isSuspect && !matchesName(this.options.ignoreHeaders, name)) return true;
    remember(this.#plainResponseNames, name);
    return false;
  }

  responseTokenIn(headers: HeaderMap): string | undefined {
    for (const name in headers) if (headers[name] !== undefined && this.isResponseToken(name)) return name;
    return undefined;
  }

  /** Whether the response says that requests with credentials may share it. */
  isPublic(headers: HeaderMap, directives: Directives, isFile = false): boolean {
    return this.options.trustPublic ? isPublicByRfc(directives) : isPublicByApp(headers, directives, isFile);
  }

  /** Under `Vary: Cookie`. A cookie that looks like a sign-in does so unless it is ignored, in case the list lacks it. */
  #splitsVariant(name: string): boolean {
    const { ignoreCookies, sameForEveryone, variesOnWholeCookie } = this.options;
    if (variesOnWholeCookie || this.countsCookie(name)) return true;
    return !sameForEveryone && isIdentityCookie(name) && !matchesName(ignoreCookies, name);
  }

  #tokensAmong(lines: [name: string, value: string][]): Screening['tokens'] {
    const tokens = lines.filter(([name]) => !this.credentialHeaders.has(name));
    if (!tokens[0] || this.options.sameForEveryone) return undefined;
    const distinct = new Set(tokens.map((line) => JSON.stringify(line)));
    return { name: tokens[0][0], digest: digest([...distinct].sort().join()) };
  }

  /** Each credential and token, both as the client sent it and as middleware has left it. */
  #notableLines(request: HeaderMap, rawHeaders: readonly string[]): [string, string][] | undefined {
    let lines: [string, string][] | undefined;
    for (const name in request) {
      if (this.#isPlain(name) || request[name] === undefined) continue;
      lines ??= [];
      lines.push([name, joined(request[name]) ?? `${request[name]}`]);
    }
    for (let i = 0; i < rawHeaders.length; i += 2) {
      const name = rawHeaders[i] as string;
      if (this.#isPlain(name)) continue;
      lines ??= [];
      lines.push([name.toLowerCase(), rawHeaders[i + 1] as string]);
    }
    return lines;
  }

  #isPlain(spelled: string): boolean {
    const plain = this.#plainNames;
    if (plain.has(spelled)) return true;
    const name = spelled.toLowerCase();
    if (this.credentialHeaders.has(name)) return false;
    if (looksLikeRequestToken(name) && !matchesName(this.options.ignoreHeaders, name)) return false;
    remember(plain, spelled);
    return true;
  }
}

function remember(plainNames: Set<string>, name: string): void {
  if (plainNames.size === MAX_PLAIN_NAMES) plainNames.clear();
  if (name.length <= LONGEST_PLAIN_NAME) plainNames.add(name);
}
