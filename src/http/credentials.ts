import { type HeaderMap, linesOf } from './headers.js';
import { bareCookieName, cookieName, matchesName, type NamePatterns } from './names.js';
import { isHeededSessionCookie } from './session-cookies.js';

export const CREDENTIAL_HEADERS: ReadonlySet<string> = new Set([
  ...[
    'authorization',
    'cookie',
    'x-api-key',
    'api-key',
    'apikey',
    'x-api-token',
    'x-auth-token',
    'x-access-token',
  ],
  // oauth2-proxy, in front of the app or beside another proxy.
  ...['user', 'email', 'preferred-username', 'groups', 'access-token'].flatMap((name) => [
    `x-forwarded-${name}`,
    `x-auth-request-${name}`,
  ]),
  // Cloudflare Access.
  ...[
    'cf-access-jwt-assertion',
    'cf-access-authenticated-user-email',
    'cf-access-client-id',
    'cf-access-client-secret',
  ],
  // Google's Identity-Aware Proxy.
  ...['x-goog-iap-jwt-assertion', 'x-goog-authenticated-user-email', 'x-goog-authenticated-user-id'],
  // AWS's Application Load Balancer.
  ...['x-amzn-oidc-data', 'x-amzn-oidc-identity', 'x-amzn-oidc-accesstoken'],
  // Azure App Service.
  ...['x-ms-client-principal', 'x-ms-client-principal-id', 'x-ms-client-principal-name'],
]);

/** Where clients put a credential in a query (RFC 6750 2.3). `keepQuery` never leaves these out. */
export const CREDENTIAL_PARAMETERS: NamePatterns = ['access_token', 'api_key', 'apikey', 'apiKey'];

/** The name of a header that makes the request personal. If `credentialCookies` is given, only those cookies do. */
export function credentialIn(
  request: HeaderMap,
  credentialHeaders: ReadonlySet<string>,
  ignoredCookies: NamePatterns,
  credentialCookies?: NamePatterns,
): string | undefined {
  for (const name in request) {
    if (name !== 'cookie' && credentialHeaders.has(name) && request[name] !== undefined) return name;
  }
  const isPersonal = cookiesIn(request)
    .map(cookieName)
    .some((name) =>
      credentialCookies ? isCredentialCookie(name, credentialCookies) : !matchesName(ignoredCookies, name),
    );
  return isPersonal ? 'cookie' : undefined;
}

/** Each `name=value` of the `Cookie` header. */
export function cookiesIn(request: HeaderMap): string[] {
  return linesOf(request.cookie)
    .flatMap((line) => line.split(';'))
    .map((cookie) => cookie.trim())
    .filter(Boolean);
}

/** Also in the forms that browsers and libraries give it: `__Secure-name`, `name.sig`, `name.0`, percent-encoded. */
export function isCredentialCookie(name: string, credentialCookies: NamePatterns): boolean {
  const given = bareCookieName(name);
  return credentialCookies.map(bareCookieName).some((bare) => matchesName([bare, `${bare}.*`], given));
}

/** Whether the client said who it is, whatever the route or earlier middleware has made of that. */
export function cameWithIdentity(
  rawHeaders: readonly string[],
  credentialHeaders: ReadonlySet<string>,
): boolean {
  return rawHeaders.some((text, i) => i % 2 === 0 && credentialHeaders.has(text.toLowerCase()));
}

export function setsCookie(response: HeaderMap, ignoredCookies: NamePatterns): boolean {
  if (response['set-cookie'] === undefined && response['set-cookie2'] === undefined) return false;
  return cookiesSetBy(response)
    .filter((cookie) => cookie.trim() !== '')
    .map(cookieName)
    .some((name) => !matchesName(ignoredCookies, name) || isHeededSessionCookie(name, ignoredCookies));
}

export function cookiesSetBy(response: HeaderMap): string[] {
  return [...linesOf(response['set-cookie']), ...linesOf(response['set-cookie2'])];
}
