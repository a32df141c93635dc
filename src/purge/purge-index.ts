import { type Address, normalQuery } from '../http/address.js';
import type { QueryFilter } from '../http/query.js';
import { isFiltering, WHOLE_QUERY } from '../http/query.js';
import { MultiMap } from '../support/multimap.js';
import { hashString, ownString } from '../support/strings.js';
import type { Purge, Purgeable } from './purge.js';

/** Segments past this many characters get no node of their own, which bounds what one URL can add. */
const INDEXED_PATH_LENGTH = 200;

/** A node's path is a string of its own. */
const NODE_BYTES = 24;

/** Finds what a purge may cover, in time that does not grow with all the rest. */
export class PurgeIndex<Item extends Purgeable> {
  readonly #byTag: MultiMap<Item>;
  readonly #byUrl: MultiMap<Item>;
  /** From a path to its URLs that have a query. */
  readonly #queries = new MultiMap<string>(hashString);
  /** From a path to those one segment longer. */
  readonly #children = new MultiMap<string>(hashString);
  /** Each filter in use, since a URL has one stored form for each. */
  readonly #filters = new Map<string, QueryFilter>([['', WHOLE_QUERY]]);

  constructor(hash: (item: Item) => number) {
    this.#byTag = new MultiMap(hash);
    this.#byUrl = new MultiMap(hash);
  }

  get bytes(): number {
    const nodes = this.#children.bytes + this.#children.size * NODE_BYTES;
    return this.#byTag.bytes + this.#byUrl.bytes + this.#queries.bytes + nodes;
  }

  add(item: Item): void {
    for (const tag of item.tags) this.#byTag.add(tag, item);
    this.#list(item, item.address);
    if (item.alias) this.#list(item, item.alias);
  }

  remove(item: Item): void {
    for (const tag of item.tags) this.#byTag.delete(tag, item);
    this.#unlist(item, item.address);
    if (item.alias) this.#unlist(item, item.alias);
  }

  /** All that `purge` covers, and perhaps more. */
  *candidates(purge: Exclude<Purge, { by: 'all' }>): Iterable<Item> {
    if (purge.by === 'tag') {
      yield* this.#byTag.get(purge.tag);
    } else if (purge.by === 'prefix') {
      yield* this.#under(indexedPrefix(purge.path));
    } else if (purge.query === '') {
      yield* this.#at(purge.path);
    } else {
      for (const filter of this.#filters.values()) {
        yield* this.#byUrl.get(urlOf({ path: purge.path, query: normalQuery(`?${purge.query}`, filter) }));
      }
    }
  }

  #list(item: Item, address: Address): void {
    const { path, query, ignoredQuery, keptQuery } = address;
    const url = urlOf(address);
    if (isFiltering(address))
      this.#filters.set(JSON.stringify([ignoredQuery, keptQuery]), { ignoredQuery, keptQuery });
    if (!this.#knows(path)) this.#link(path);
    if (query !== '' && !this.#byUrl.has(url)) this.#queries.add(path, url);
    this.#byUrl.add(url, item);
  }

  #unlist(item: Item, address: Address): void {
    const { path, query } = address;
    const url = urlOf(address);
    this.#byUrl.delete(url, item);
    if (query !== '' && !this.#byUrl.has(url)) this.#queries.delete(path, url);
    for (let node = path; node !== '' && !this.#knows(node); node = parentOf(node)) {
      this.#children.delete(parentOf(node), node);
    }
  }

  *#at(path: string): Iterable<Item> {
    yield* this.#byUrl.get(path);
    for (const url of this.#queries.get(path)) yield* this.#byUrl.get(url);
  }

  *#under(path: string): Iterable<Item> {
    yield* this.#at(path);
    for (const child of this.#children.get(path)) yield* this.#under(child);
  }

  #knows(path: string): boolean {
    return this.#children.has(path) || this.#byUrl.has(path) || this.#queries.has(path);
  }

  #link(path: string): void {
    if (path === '') return;
    const parent = ownString(parentOf(path));
    if (!this.#knows(parent)) this.#link(parent);
    this.#children.add(parent, path);
  }
}

function urlOf({ path, query }: Pick<Address, 'path' | 'query'>): string {
  return query === '' ? path : [path, query].join('?');
}

/** The longest prefix of `path` that has a node whenever something is under it. */
export function indexedPrefix(path: string): string {
  return path.length > INDEXED_PATH_LENGTH ? parentOf(path) : path;
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf('/', INDEXED_PATH_LENGTH), 0));
}
