import { domainToASCII } from 'node:url';
import { type HeaderMap, membersOf } from './headers.js';
import { hostOf } from './key.js';
import type { NamePatterns } from './names.js';
import { unescaped } from './names.js';
import type { QueryFilter } from './query.js';
import { counts, pathOf, queryOf } from './query.js';

/** A URL as a purge sees it: all the spellings that a router may take for one are one. */
export interface Address extends QueryFilter {
  /** Host names without ports, separated by commas. Empty if none is known. */
  readonly hosts: string;
  /** No trailing slash, so the root is the empty string. */
  readonly path: string;
  /** The parameters that made a difference to the response. */
  readonly query: string;
}

const ORIGIN = /^https?:\/\/([^/?#]*)/i;

/** 253 characters, each of which may be written as up to four escapes. */
const LONGEST_HOST = 253 * 12;

/** Most URLs are in their normal form already. */
const PLAIN_PATH = /^(\/[a-z\d._~-]+){1,32}(\?|$)/;
const PLAIN_QUERY = /^[a-z\d._~=-]*$/;

/** Most apps are reached under one name. */
let lastHosts = { given: '', names: '' };

export function addressOf(
  url: string,
  request: HeaderMap,
  ignoredQuery: NamePatterns,
  keptQuery?: NamePatterns,
): Address {
  const { host, rest } = splitOrigin(url);
  return {
    hosts: host === undefined ? hostsOf(request) : `${hostsOf(request)},${hostName(host)}`,
    path: normalPath(rest),
    query: normalQuery(rest, { ignoredQuery, keptQuery }),
    ignoredQuery,
    keptQuery,
  };
}

/** Takes the fragment off, too. */
export function splitOrigin(url: string): { host: string | undefined; rest: string } {
  const origin = url[0] === '/' ? undefined : ORIGIN.exec(url);
  const fragment = url.indexOf('#');
  return { host: origin?.[1], rest: url.slice(origin?.[0].length ?? 0, fragment < 0 ? undefined : fragment) };
}

/** Every name under which the request reached the app. */
export function hostsOf(request: HeaderMap): string {
  const forwarded = request['x-forwarded-host'];
  const given = forwarded === undefined ? hostOf(request) : `${hostOf(request)},${forwarded}`;
  if (given !== lastHosts.given) lastHosts = { given, names: membersOf(given).map(hostName).join() };
  return lastHosts.names;
}

export function hostName(host: string): string {
  const name = host.slice(host.lastIndexOf('@') + 1).replace(/:\d*$/, '');
  // A person types `bücher.example`, and a browser sends `xn--bcher-kva.example`.
  const sent = /[^ -~]|%/.test(name) && name.length <= LONGEST_HOST ? domainToASCII(name) || name : name;
  return sent.replace(/\.$/, '').toLowerCase();
}

export function sharesHost(a: string, b: string): boolean {
  if (a === b) return true;
  const hosts = new Set(a.split(','));
  return b.split(',').some((host) => hosts.has(host));
}

export function normalPath(url: string): string {
  if (PLAIN_PATH.test(url)) return pathOf(url);
  // A `?` stays encoded, so that a path and a query can be joined and told apart again.
  const path = decoded(pathOf(url))
    .replaceAll('?', '%3f')
    .replace(/\/{2,}/g, '/');
  return path.endsWith('/') ? path.slice(0, -1) : path;
}

export function normalQuery(url: string, filter: QueryFilter): string {
  const query = queryOf(url);
  if (PLAIN_QUERY.test(query)) return counts(query, filter) ? query : '';
  return query
    .split('&')
    .filter((pair) => pair !== '' && counts(pair, filter))
    .map((pair) => decoded(pair.replaceAll('+', ' ')))
    .sort()
    .join('&');
}

/** By whole segments: `/a` covers `/a` and `/a/b`, not `/ab`. */
export function isUnder(path: string, prefix: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/');
}

function decoded(text: string): string {
  return unescaped(text).toLowerCase();
}
