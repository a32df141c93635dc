import type { Address } from '../http/address.js';
import { WHOLE_QUERY } from '../http/query.js';
import type { ReadSince } from '../purge/moment.js';
import type { Purge } from '../purge/purge.js';
import { type Sweep, Sweeps, type Swept } from '../purge/sweeps.js';
import type { WorkQueue } from '../purge/work-queue.js';
import type { Item } from '../store/item.js';
import type { Items } from '../store/items.js';
import type { Now } from '../support/clock.js';
import { MultiMap } from '../support/multimap.js';

const NOWHERE: Address = { ...WHOLE_QUERY, hosts: '', path: '', query: '' };

/** A store's item as a purge sees it: tags, and no URL. */
class TrackedValue implements Swept {
  readonly items: Items;
  readonly item: Item;
  readonly readSince: ReadSince;
  purgesSeen: number;

  constructor(items: Items, item: Item, readSince: ReadSince, purgesSeen: number) {
    this.items = items;
    this.item = item;
    this.readSince = readSince;
    this.purgesSeen = purgesSeen;
  }

  get key(): string {
    return '';
  }

  get address(): Address {
    return NOWHERE;
  }

  get tags(): string[] {
    return [...this.readSince.keys()];
  }
}

/** The values of all the stores that one cache tracks, by their tags. */
export class TrackedValues {
  readonly #byItem = new Map<Item, TrackedValue>();
  readonly #byTag = new MultiMap<TrackedValue>();
  readonly #sweeps: Sweeps<TrackedValue>;
  readonly #now: Now;

  constructor(queue: WorkQueue, now: Now) {
    this.#now = now;
    this.#sweeps = new Sweeps({
      queue,
      now,
      candidates: (purge) => (purge.by === 'tag' ? this.#byTag.get(purge.tag) : this.#byItem.values()),
      holds: ({ item }) => this.#byItem.has(item),
      apply: (value, sweep) => this.#apply(value, sweep),
    });
  }

  tagsOf(item: Item): ReadSince | undefined {
    return this.#byItem.get(item)?.readSince;
  }

  add(items: Items, item: Item, tags: ReadSince): void {
    const value = new TrackedValue(items, item, tags, this.#sweeps.count);
    this.#byItem.set(item, value);
    for (const tag of tags.keys()) this.#byTag.add(tag, value);
  }

  delete(item: Item): void {
    const value = this.#byItem.get(item);
    if (!value) return;
    for (const tag of value.readSince.keys()) this.#byTag.delete(tag, value);
    this.#byItem.delete(item);
  }

  survives(item: Item): boolean {
    const value = this.#sweeps.isIdle ? undefined : this.#byItem.get(item);
    return !value || this.#sweeps.survives(value);
  }

  purge(purge: Purge): Promise<unknown> | undefined {
    return purge.by === 'tag' || purge.by === 'all' ? this.#sweeps.add(purge) : undefined;
  }

  #apply({ items, item }: TrackedValue, { purge, time }: Sweep): boolean {
    // The store's clock need not be the cache's.
    if (purge.soft) items.expireBy(item, items.now() - (this.#now() - time));
    else items.remove(item, 'delete');
    return purge.soft;
  }
}
