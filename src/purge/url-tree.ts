import { MultiMap } from '../support/multimap.js';
import { hashString, ownString } from '../support/strings.js';

/** Segments past this many characters get no node of their own, which bounds what one URL can add. */
const INDEXED_PATH_LENGTH = 200;

/** A node's path is a string of its own. */
const NODE_BYTES = 24;

/** Items by path and query, with a node for each prefix of a path. */
export class UrlTree<Item extends object> {
  readonly #byUrl: MultiMap<Item>;
  /** From a path to its URLs that have a query. */
  readonly #queries = new MultiMap<string>(hashString);
  /** From a path to those one segment longer. */
  readonly #children = new MultiMap<string>(hashString);

  constructor(hash: (item: Item) => number) {
    this.#byUrl = new MultiMap(hash);
  }

  get isEmpty(): boolean {
    return this.#byUrl.size === 0;
  }

  get bytes(): number {
    return this.#byUrl.bytes + this.#queries.bytes + this.#children.bytes + this.#children.size * NODE_BYTES;
  }

  add(path: string, query: string, item: Item): void {
    const url = urlOf(path, query);
    if (!this.#knows(path)) this.#link(path);
    if (query !== '' && !this.#byUrl.has(url)) this.#queries.add(path, url);
    this.#byUrl.add(url, item);
  }

  delete(path: string, query: string, item: Item): void {
    const url = urlOf(path, query);
    this.#byUrl.delete(url, item);
    if (query !== '' && !this.#byUrl.has(url)) this.#queries.delete(path, url);
    for (let node = path; node !== '' && !this.#knows(node); node = parentOf(node)) {
      this.#children.delete(parentOf(node), node);
    }
  }

  withQuery(path: string, query: string): Iterable<Item> {
    return this.#byUrl.get(urlOf(path, query));
  }

  /** With any query. */
  *at(path: string): Iterable<Item> {
    yield* this.#byUrl.get(path);
    for (const url of this.#queries.get(path)) yield* this.#byUrl.get(url);
  }

  *under(path: string): Iterable<Item> {
    yield* this.at(path);
    for (const child of this.#children.get(path)) yield* this.under(child);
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

function urlOf(path: string, query: string): string {
  return query === '' ? path : [path, query].join('?');
}

/** The longest prefix of `path` that has a node whenever something is under it. */
export function indexedPrefix(path: string): string {
  return path.length > INDEXED_PATH_LENGTH ? parentOf(path) : path;
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf('/', INDEXED_PATH_LENGTH), 0));
}
