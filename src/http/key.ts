import { digest } from './digest.js';
import { type HeaderMap, joined } from './headers.js';

export interface KeyParts {
  /** How many cache layers the request has reached, this one included. */
  readonly depth: number;
  readonly method: string;
  readonly secure: boolean;
  readonly headers: HeaderMap;
  /** Path and query as received, less what the route ignores. */
  readonly url: string;
  /** What earlier middleware has made of that URL, and the language that it has chosen. */
  readonly rewrittenUrl: string | undefined;
  readonly language: string | undefined;
  /** Where a framework routes by it. */
  readonly apiVersion: string | undefined;
  readonly customKey: string | undefined;
  /** What the route's `variant` gave. */
  readonly variant: string | undefined;
  readonly scope: string | undefined;
  readonly sameForEveryone: boolean;
  /** So that to remove the option leaves behind what a tier holds of such pages. */
  readonly ignoresCacheControl: boolean;
  /** The digest of the headers that look like credentials. */
  readonly tokens: string | undefined;
}

/** A longer key or scope, such as a GraphQL query, is kept as its digest. */
const LONGEST_TEXT = 128;

/** Lines, since neither a header nor a URL can hold a line break. The user's own texts are quoted. */
export function cacheKey(parts: KeyParts): string {
  const { headers, customKey, scope, rewrittenUrl, language, apiVersion } = parts;
  let key = `${parts.url}\n${parts.depth}${parts.method}${parts.secure ? 's' : ''}\n${hostOf(headers)}`;
  const forwardedHost = headers['x-forwarded-host'];
  const forwardedProto = headers['x-forwarded-proto'];
  if (forwardedHost !== undefined) key += `\nH${forwardedHost}`;
  if (forwardedProto !== undefined) key += `\nP${forwardedProto}`;
  if (customKey !== undefined) key += `\nK${quoted(customKey)}`;
  if (scope !== undefined) key += `\nS${quoted(scope)}`;
  if (parts.sameForEveryone) key += '\nE';
  if (rewrittenUrl !== undefined) key += `\nR${quoted(rewrittenUrl)}`;
  if (language !== undefined) key += `\nL${quoted(language)}`;
  if (apiVersion !== undefined) key += `\nV${quoted(apiVersion)}`;
  if (parts.tokens !== undefined) key += `\nT${parts.tokens}`;
  if (parts.ignoresCacheControl) key += '\nI';
  if (parts.variant !== undefined) key += `\nA${quoted(parts.variant)}`;
  return key;
}

/** What each marked line of a key stands for. */
export const KEY_PARTS: Readonly<Record<string, string>> = {
  K: 'the result of `key`',
  A: 'the result of `variant`',
  R: 'the rewritten URL',
  L: 'the `Content-Language` that earlier middleware chose',
  V: 'the API version',
  E: '`sameForEveryone`',
  I: '`ignoreCacheControl`',
  T: 'a header that looks like a credential',
};

/** What can be read back from a key. */
export interface KeyFacts {
  readonly method: string;
  readonly host: string;
  readonly url: string;
  /** Its digest, if it is long. */
  readonly scope: string | undefined;
  readonly hasCustomKey: boolean;
  readonly hasToken: boolean;
  /** The app's own code has added to it, from something that the key does not show. */
  readonly hasChoice: boolean;
}

export function factsOf(key: string): KeyFacts {
  const [url = '', layer = '', host = '', ...marked] = key.split('\n');
  const line = (mark: string): string | undefined => marked.find((text) => text[0] === mark)?.slice(1);
  const scope = line('S');
  return {
    method: layer.replace(/^\d+|s$/g, ''),
    host: line('H') ?? host,
    url,
    scope: scope?.startsWith('"') ? JSON.parse(scope) : scope,
    hasCustomKey: line('K') !== undefined,
    hasToken: line('T') !== undefined,
    hasChoice: marked.some((text) => 'KARLV'.includes(text.charAt(0))),
  };
}

/** HTTP/2 names the host in `:authority`. A handler may read either, so both count. */
export function hostOf(headers: HeaderMap): string {
  const authority = headers[':authority'];
  const host = joined(headers.host);
  if (authority === undefined) return host ?? '';
  return host === undefined ? `${authority}` : `${authority},${host}`;
}

function quoted(text: string): string {
  const json = JSON.stringify(text);
  return json.length > LONGEST_TEXT ? digest(json) : json;
}
