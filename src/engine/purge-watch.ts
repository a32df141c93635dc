import { type Address, addressOf } from '../http/address.js';
import { covers, type Purge } from '../purge/purge.js';
import type { Visit } from './visit.js';

/** A fill that outlasts this many tag purges gives up rather than remember them all. */
const MAX_PURGED_TAGS = 1000;

/** Tells whether a purge has overtaken a response that is still being made, and whose tags come last. */
export class PurgeWatch {
  readonly #visit: Visit;
  readonly #earlierTags: readonly string[];
  #address: Address | undefined = undefined;
  #tags: readonly string[] | undefined = undefined;
  #purgedTags: Set<string> | undefined = undefined;

  /** The response will probably have `earlierTags` again, so a purge of one need not wait to be sure. */
  constructor(visit: Visit, earlierTags: readonly string[] = []) {
    this.#visit = visit;
    this.#earlierTags = earlierTags;
  }

  isOvertakenBy(purge: Purge): boolean {
    const { key, url, headers, route } = this.#visit;
    this.#address ??= addressOf(url, headers, route.ignoreQuery);
    const tags = this.#tags ?? [
      ...this.#earlierTags,
      ...(typeof route.tags === 'function' ? [] : route.tags),
    ];
    if (covers(purge, { key, address: this.#address, tags })) return true;
    if (purge.by !== 'tag' || this.#tags) return false;
    this.#purgedTags ??= new Set();
    return this.#purgedTags.add(purge.tag).size > MAX_PURGED_TAGS;
  }

  /** The tags are now known. True if one of them was purged meanwhile. */
  wasOvertaken(tags: readonly string[]): boolean {
    this.#tags = tags;
    return tags.some((tag) => this.#purgedTags?.has(tag));
  }
}
