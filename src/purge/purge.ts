import {
  type Address,
  hostName,
  hostsOf,
  isUnder,
  normalPath,
  normalQuery,
  sharesHost,
  splitOrigin,
} from '../http/address.js';
import { digest } from '../http/digest.js';
import type { HeaderMap } from '../http/headers.js';
import { pathOf, queryOf } from '../http/query.js';
import { booleanOf, type Check, checkOptions, flag, isRecord } from '../support/checks.js';
import { invalidOption } from '../support/errors.js';
import { tagAsTyped, tagsAsTyped } from './tags.js';

export type PurgeTarget =
  /** A path or a whole URL. Every query unless one is given, and every host unless one is given. `/a/*` is a prefix. */
  | { url: string | URL }
  /** By whole segments: `/a` takes `/a/b` and leaves `/ab`. `/a/*` means the same. */
  | { prefix: string | URL }
  | { tag: string }
  | { all: true };

/** One target, or several tags. */
export type PurgeSelection = PurgeTarget | { tag: string | readonly string[] };

export interface PurgeOptions {
  /** Only expires the entries, and keeps them for stale use. */
  soft?: boolean | undefined;
  /** Resolves only once every live process of the fleet has applied the purge. */
  everywhere?: boolean | undefined;
}

/** A purge in the form in which it is matched. Empty `hosts` are all hosts, an empty `query` is all queries. */
export type Purge = { readonly soft: boolean } & (
  | {
      readonly by: 'url';
      readonly hosts: string;
      readonly path: string;
      readonly query: string;
      /** The digest of one cache key, if the purge is for that key alone. */
      readonly key?: string;
    }
  | { readonly by: 'prefix'; readonly hosts: string; readonly path: string }
  | { readonly by: 'tag'; readonly tag: string }
  | { readonly by: 'all' }
);

/** A purge and the date at which it was made. */
export interface DatedPurge {
  readonly purge: Purge;
  readonly date: number;
}

export const EVERYTHING: Purge = { by: 'all', soft: false };

export interface Purgeable {
  readonly key: string;
  readonly address: Address;
  /** The URL that the request was rewritten to. */
  readonly alias?: Address | undefined;
  readonly tags: readonly string[];
}

const WILDCARD = /\/\*$/;

const location: Check<string> = (value, name) => {
  const place = typeof value === 'string' || value instanceof URL ? `${value}`.trim() : '';
  if (!/^(\/|https?:\/\/[^/?#])/i.test(place))
    throw invalidOption(name, value, "a path that starts with '/', or an http or https URL");
  if (pathOf(place.includes('?') ? place : place.replace(WILDCARD, '')).includes('*')) {
    const cure = "Purge a whole segment with { prefix: '/products' }, or use a tag. Write a literal * as %2A";
    throw invalidOption(
      name,
      value,
      `* only as the last segment, with no query, as in '/products/*'. ${cure}`,
    );
  }
  return place;
};

const TARGET_CHECKS = {
  url: location,
  prefix: location,
  tag: tagAsTyped,
  all: (value: unknown, name: string): true => {
    if (!booleanOf(value)) throw invalidOption(name, value, 'true');
    return true;
  },
};

const ONE_KIND = 'exactly one of url, prefix, tag and all';

const OPTION_CHECKS = { soft: flag, everywhere: flag };

export function parsePurge(target: PurgeTarget, options: PurgeOptions | undefined): Purge {
  if (!isRecord(target))
    throw invalidOption('purge target', target, "an object such as { url: '/products/7' }");
  const checked = checkOptions(target, TARGET_CHECKS, 'purge');
  const { soft = false } = checkOptions(options, OPTION_CHECKS, 'purge');
  if (Object.keys(checked).length !== 1) {
    throw invalidOption('purge target', target, ONE_KIND);
  }
  if (checked.all) return { by: 'all', soft };
  if (checked.tag) return { by: 'tag', tag: checked.tag.trim(), soft };

  const { host, rest } = splitOrigin(`${checked.url ?? checked.prefix}`);
  const hosts = host === undefined ? '' : hostName(host);
  const isWildcard = WILDCARD.test(pathOf(rest));
  if (checked.url && !isWildcard) return { ...urlPurge(rest, hosts), soft };
  if (queryOf(rest)) throw invalidOption('prefix', checked.prefix, 'a path without a query');
  return { by: 'prefix', hosts, path: normalPath(rest.replace(WILDCARD, '')), soft };
}

/** A purge for each tag of a list. All are checked before any is returned. */
export function parsePurges(selection: PurgeSelection, options?: PurgeOptions): Purge[] {
  if (!isRecord(selection) || !('tag' in selection) || selection.tag === undefined)
    return [parsePurge(selection as PurgeTarget, options)];
  const { tag: tags, ...others } = checkOptions(selection, { ...TARGET_CHECKS, tag: tagsAsTyped }, 'purge');
  const { soft = false } = checkOptions(options, OPTION_CHECKS, 'purge');
  if (!tags || Object.keys(others).length > 0) throw invalidOption('purge target', selection, ONE_KIND);
  // A tier may hold entries from release 0.2.0, which did not trim their tags.
  return [...new Set(tags.flatMap((tag) => [tag.trim(), tag]))].map((tag) => ({ by: 'tag', tag, soft }));
}

/** Starts every purge before it returns, and adds up their counts. */
export async function purgeEach(
  purger: { purge(purge: Purge, everywhere?: boolean): Promise<number> },
  selection: PurgeSelection,
  options: PurgeOptions | undefined,
): Promise<number> {
  const purges = parsePurges(selection, options);
  const { everywhere } = checkOptions(options, OPTION_CHECKS, 'purge');
  const counts = await Promise.all(purges.map((purge) => purger.purge(purge, everywhere)));
  return counts.reduce((sum, count) => sum + count, 0);
}

/** The query stays as written: which of its parameters count differs from entry to entry. */
export function urlPurge(url: string, hosts: string): Purge & { by: 'url' } {
  return { by: 'url', hosts, path: normalPath(url), query: queryOf(url), soft: false };
}

/** For the variants of one request's key, and no other scope's or host's. */
export function keyPurge({ url, key, headers }: { url: string; key: string; headers: HeaderMap }): Purge {
  return { ...urlPurge(splitOrigin(url).rest, hostsOf(headers)), key: digest(key) };
}

/** As `cache.purge` would take it, under the first of its hosts. */
export function targetOf(purge: Purge): PurgeTarget {
  if (purge.by === 'all') return { all: true };
  if (purge.by === 'tag') return { tag: purge.tag };
  const [host] = purge.hosts.split(',');
  const place = `${host && `http://${host}`}${purge.path.replaceAll('*', '%2A') || '/'}`;
  if (purge.by === 'prefix') return { prefix: place };
  return { url: purge.query ? `${place}?${purge.query}` : place };
}

export function addressesOf({ address, alias }: Purgeable): Address[] {
  return alias ? [address, alias] : [address];
}

export function covers(purge: Purge, target: Purgeable): boolean {
  if (purge.by === 'all') return true;
  if (purge.by === 'tag') return target.tags.includes(purge.tag);
  return addressesOf(target).some((address) => {
    if (purge.hosts !== '' && !sharesHost(purge.hosts, address.hosts)) return false;
    if (purge.by === 'prefix') return isUnder(address.path, purge.path);
    if (address.path !== purge.path) return false;
    if (purge.key !== undefined) return purge.key === digest(target.key);
    return purge.query === '' || normalQuery(`?${purge.query}`, address) === address.query;
  });
}
