import { validateHeaderName, validateHeaderValue } from 'node:http';
import { isIP } from 'node:net';
import { CREDENTIAL_HEADERS } from '../http/credentials.js';
import {
  accepting,
  type Check,
  type Checks,
  callback,
  callbackOr,
  checkOptions,
  isRecord,
} from '../support/checks.js';
import { invalidOption } from '../support/errors.js';
import type { Report } from '../support/report.js';
import type { WarmOptions, WarmProgress } from './api.js';

export type Headers = Readonly<Record<string, string>>;

export interface WarmSettings {
  readonly origin: URL;
  /** A list is of paths with their queries. What a function gives has yet to be checked. */
  readonly urls: readonly string[] | (() => unknown);
  readonly popular: number;
  /** With lower-case names. */
  readonly headers: Headers;
  readonly proxyAddress: string | undefined;
  readonly concurrency: number;
  readonly onProgress: ((progress: WarmProgress) => unknown) | undefined;
  readonly onError: Report | undefined;
}

/** These would make the request something other than a plain GET of the whole page. */
const OWN_HEADERS = /^(host|connection|upgrade|expect|range|content-length|transfer-encoding|if-.*)$/;

const parsed = (url: unknown, base?: URL): URL | undefined =>
  (typeof url === 'string' || url instanceof URL) && URL.canParse(`${url}`, base?.href)
    ? new URL(url, base)
    : undefined;

const origin: Check<URL> = (value, name) => {
  const url = parsed(value);
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url;
  throw invalidOption(name, value, "a scheme and a host with no path, such as 'http://shop.example'");
};

const wholeNumberFrom =
  (least: number): Check<number> =>
  (value, name) => {
    const number = typeof value === 'string' && /^\s*\d+\s*$/.test(value) ? Number(value) : value;
    if (Number.isSafeInteger(number) && (number as number) >= least) return number as number;
    throw invalidOption(name, value, `a whole number of ${least} or more`);
  };

const headers: Check<Headers> = (value, name) => {
  if (!isRecord(value) || Symbol.iterator in value) throw invalidOption(name, typeof value, 'a plain object');
  return Object.fromEntries(
    Object.entries(value).map(([header, text]) => checkedHeader(header.toLowerCase(), text)),
  );
};

/** An error shows the name alone, since the value may be a secret. */
function checkedHeader(name: string, value: unknown): [string, string] {
  if (CREDENTIAL_HEADERS.has(name))
    throw invalidOption('headers', name, 'no credentials, since warmed pages are for everyone');
  if (OWN_HEADERS.test(name))
    throw invalidOption(
      'headers',
      name,
      'none that frames the request or makes it conditional. `origin` sets the host',
    );
  try {
    validateHeaderName(name);
    if (typeof value !== 'string') throw new TypeError();
    validateHeaderValue(name, value);
    return [name, value];
  } catch {
    throw invalidOption('headers', name, 'valid header names, each with a string that is one line');
  }
}

/** A URL may hold a comma, so a string that looks like several URLs is refused rather than split. */
const urlList: Check<unknown[]> = (value, name) => {
  if (Array.isArray(value)) return value;
  if (value instanceof URL || (typeof value === 'string' && !/,|;|\s/.test(value.trim()))) return [value];
  throw invalidOption(name, value, "one URL, a list such as ['/', '/news'], or a function that gives a list");
};

const CHECKS = {
  origin,
  urls: callbackOr<() => unknown, unknown[]>(urlList),
  popular: wholeNumberFrom(0),
  headers,
  proxyAddress: accepting<string>('an IP address', (value) => typeof value === 'string' && isIP(value) !== 0),
  concurrency: wholeNumberFrom(1),
  onProgress: callback<WarmSettings['onProgress']>(),
  onError: callback<Report>(),
} satisfies Checks<WarmOptions>;

export function warmSettingsOf(options: unknown): WarmSettings {
  const checked = checkOptions(options, CHECKS, 'keepWarm');
  const {
    urls = [],
    popular = 0,
    headers = {},
    proxyAddress,
    concurrency = 2,
    onProgress,
    onError,
  } = checked;
  const site = checked.origin ?? origin(undefined, 'origin');
  if (checked.urls === undefined && checked.popular === undefined)
    throw invalidOption('urls', undefined, '`urls`, `popular` or both');
  const listed = typeof urls === 'function' ? urls : urls.map((url) => pathOn(site, url));
  return { origin: site, urls: listed, popular, headers, proxyAddress, concurrency, onProgress, onError };
}

/** The path and query as a browser would send them. Throws for a URL of another origin. */
export function pathOn(origin: URL, given: unknown): string {
  const url =
    /^\s*(\/|https?:)/i.test(`${given instanceof URL || typeof given === 'string' ? given : ''}`) &&
    parsed(given, origin);
  if (url && url.origin === origin.origin && !url.username && !url.password) return url.pathname + url.search;
  throw invalidOption('urls', given, `paths that start with '/', or URLs of ${origin.origin}`);
}
