import { type Address, normalQuery, sharesHost } from '../http/address.js';
import type { QueryFilter } from '../http/query.js';
import { isFiltering, WHOLE_QUERY } from '../http/query.js';
import { MultiMap } from '../support/multimap.js';
import { hashString } from '../support/strings.js';
import type { Purge, Purgeable } from './purge.js';
import { indexedPrefix, UrlTree } from './url-tree.js';

/** A client can claim any number of forwarded hosts. An item with more than this is listed under `ANY_HOST` alone. */
const MAX_HOSTS = 4;
const ANY_HOST = '*';

type UrlPurge = Purge & { by: 'url' | 'prefix' };

/**
 * Finds what a purge may cover, in time that does not grow with all the rest. Most apps have one host, whose items are
 * listed once. Those of any other host are listed twice: for purges of every host, and for purges of their own.
 */
export class PurgeIndex<Item extends Purgeable> {
  readonly #byTag: MultiMap<Item>;
  #firstHosts: string | undefined = undefined;
  readonly #ofFirstHosts: UrlTree<Item>;
  readonly #ofOthers: UrlTree<Item>;
  readonly #ofOthersByHost: UrlTree<Item>;
  /** Each filter in use, since a URL has one stored form for each. */
  readonly #filters = new Map<string, QueryFilter>([['', WHOLE_QUERY]]);

  constructor(hash: (item: Item) => number) {
    this.#byTag = new MultiMap(hash);
    this.#ofFirstHosts = new UrlTree(hash);
    this.#ofOthers = new UrlTree(hash);
    this.#ofOthersByHost = new UrlTree(hash);
  }

  get bytes(): number {
    const others = this.#ofOthers.isEmpty ? 0 : this.#ofOthers.bytes + this.#ofOthersByHost.bytes;
    return this.#byTag.bytes + this.#ofFirstHosts.bytes + others;
  }

  add(item: Item): void {
    if (this.#ofFirstHosts.isEmpty && this.#ofOthers.isEmpty) this.#firstHosts = item.address.hosts;
    const { ignoredQuery, keptQuery } = item.address;
    if (isFiltering(item.address))
      this.#filters.set(JSON.stringify([ignoredQuery, keptQuery]), { ignoredQuery, keptQuery });
    for (const tag of item.tags) this.#byTag.add(tag, item);
    this.#file('add', item, item.address);
    if (item.alias) this.#file('add', item, item.alias);
  }

  remove(item: Item): void {
    for (const tag of item.tags) this.#byTag.delete(tag, item);
    this.#file('delete', item, item.address);
    if (item.alias) this.#file('delete', item, item.alias);
  }

  /** All that `purge` covers, and perhaps more. */
  *candidates(purge: Exclude<Purge, { by: 'all' }>): Iterable<Item> {
    if (purge.by === 'tag') return yield* this.#byTag.get(purge.tag);
    const { hosts, path } = purge;
    if (hosts === '' || sharesHost(hosts, this.#firstHosts ?? ''))
      yield* this.#search(this.#ofFirstHosts, path, purge);
    if (this.#ofOthers.isEmpty) return;
    if (hosts === '') yield* this.#search(this.#ofOthers, path, purge);
    else
      for (const rooted of pathsByHost([...hosts.split(','), ANY_HOST], path))
        yield* this.#search(this.#ofOthersByHost, rooted, purge);
  }

  #file(action: 'add' | 'delete', item: Item, { hosts, path, query }: Address): void {
    if (hosts === this.#firstHosts) {
      this.#ofFirstHosts[action](path, query, item);
      return;
    }
    this.#ofOthers[action](path, query, item);
    const names = hosts.split(',', MAX_HOSTS + 1);
    for (const rooted of pathsByHost(names.length > MAX_HOSTS ? [ANY_HOST] : names, path))
      this.#ofOthersByHost[action](rooted, query, item);
  }

  *#search(tree: UrlTree<Item>, path: string, purge: UrlPurge): Iterable<Item> {
    if (purge.by === 'prefix') return yield* tree.under(indexedPrefix(path));
    if (purge.query === '') return yield* tree.at(path);
    for (const filter of this.#filters.values())
      yield* tree.withQuery(path, normalQuery(`?${purge.query}`, filter));
  }
}

/** The path under a first segment for each host. A hash keeps that segment short, and free of slashes. */
function pathsByHost(hosts: string[], path: string): Set<string> {
  return new Set(hosts.map((host) => ['/', hashString(host), path].join('')));
}
