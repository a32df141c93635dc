import { callback, checkOptions, flag } from '../support/checks.js';
import { invalidOption } from '../support/errors.js';
import { within } from '../support/timers.js';
import { type Duration, duration } from '../support/units.js';
import { type DumpedEntry, dumpItem, reviveItem } from './dump.js';
import type { Item } from './item.js';
import { Items } from './items.js';
import { FETCH_CHECKS, type FetchOptions, Loads } from './loads.js';
import type { Loader } from './options.js';
import {
  GET_CHECKS,
  type GetOptions,
  LIMIT_CHECKS,
  placementOf,
  READ_CHECKS,
  type ReadOptions,
  SET_CHECKS,
  type SetOptions,
  type StoreLimits,
  type StoreOptions,
  storeSettingsOf,
  WALK_CHECKS,
  type WalkOptions,
} from './options.js';
import { PersistedItems } from './persisted-items.js';
import type { SectionInfo } from './policies/policy.js';
import { Selection } from './restore.js';
import { TRACKABLE, type Trackable } from './trackable.js';

const CLOSE_TIMEOUT_MS = 10_000;

export interface EntryInfo {
  bytes: number;
  cost: number;
  permanent: boolean;
  /** Dates, in milliseconds. */
  createdAt: number;
  usedAt: number;
  /** The milliseconds left: 0 or less once it has expired, `Infinity` if it never will. */
  ttl: number;
}

export interface StoreTotals {
  permanent: { size: number; bytes: number };
  evictable: { size: number; bytes: number };
  /** The parts of a `2q` or `s3-fifo` policy. */
  sections: Record<string, SectionInfo>;
}

const checkCompute = callback();

/** Keys and values under a budget, with lifetimes and loaders. It takes any key and any value. */
export class Store<K, V, Context = unknown> implements Iterable<[K, V]> {
  readonly #items: Items;
  readonly #loads: Loads;
  readonly #loader: Loader<unknown, unknown> | undefined;
  readonly #persisted: PersistedItems | undefined;

  static {
    Object.defineProperty(Store.prototype, TRACKABLE, {
      get(this: Store<unknown, unknown>): Trackable {
        return { items: this.#items, loads: this.#loads, isPersisted: this.#persisted !== undefined };
      },
    });
  }

  constructor(options: StoreOptions<K, V, Context>) {
    const settings = storeSettingsOf(options);
    const items = new Items(settings);
    this.#items = items;
    this.#loads = new Loads(items, settings.loadTimeout ?? Infinity, (key, value, placement) =>
      this.set(key as K, value as V, placement),
    );
    this.#loader = settings.loader;
    this.#persisted = settings.persist && new PersistedItems(items, settings.persist, settings.version);
  }

  /** Includes entries that have expired and are still held. */
  get size(): number {
    return this.#items.table.size;
  }

  get bytes(): number {
    return this.#items.table.bytes;
  }

  /** How many loads are in flight. */
  get loading(): number {
    return this.#loads.size;
  }

  /** The bounds and default lifetimes in force, in bytes and milliseconds. */
  get limits(): Record<keyof StoreLimits, number> {
    const { table, maxEntryBytes, defaults } = this.#items;
    return { maxBytes: table.maxBytes, maxEntries: table.maxEntries, maxEntryBytes, ...defaults };
  }

  get(key: K, options?: GetOptions): V | undefined {
    const { stale, renew } = checkOptions(options, GET_CHECKS, 'get');
    return this.#items.served(key, this.#items.read(key, stale, renew))?.value as V | undefined;
  }

  /** As `get`, but not counted as a use. */
  peek(key: K, options?: ReadOptions): V | undefined {
    return this.#find(key, options)?.value as V | undefined;
  }

  has(key: K, options?: ReadOptions): boolean {
    return this.#find(key, options) !== undefined;
  }

  /** False if the value cannot fit, or `gdsf` values it below all that would go. The key's old value goes anyway. */
  set(key: K, value: V, options?: SetOptions<K, V>): boolean {
    const now = this.#items.now();
    return this.#insert(this.#items.create(key, value, placementOf(options), now), now);
  }

  /** True if an entry was held, fresh or not. */
  delete(key: K): boolean {
    const id = this.#items.idOf(key);
    const item = this.#items.get(id);
    this.#noteWrite(id);
    if (item) this.#items.remove(item, 'delete');
    return item !== undefined;
  }

  /** Deletes the entry and returns its value. */
  take(key: K, options?: ReadOptions): V | undefined {
    const value = this.peek(key, options);
    this.delete(key);
    return value;
  }

  clear(options?: { keepPermanent?: boolean | undefined }): void {
    const { keepPermanent = false } = checkOptions(options, { keepPermanent: flag }, 'clear');
    this.#loads.overtakeAll();
    this.#persisted?.noteClear(keepPermanent);
    this.#items.clear(keepPermanent);
  }

  /** Gives a held entry a new lifetime from now. A finite one ends its permanence. */
  setTtl(key: K, ttl: Duration): boolean {
    const milliseconds = duration(ttl, 'ttl');
    const item = this.#items.find(key, true);
    if (!item || item.deadAt <= this.#items.now()) return false;
    this.#items.setTtl(item, milliseconds);
    return true;
  }

  getMany(keys: Iterable<K>, options?: GetOptions): (V | undefined)[] {
    return [...keys].map((key) => this.get(key, options));
  }

  hasMany(keys: Iterable<K>, options?: ReadOptions): boolean[] {
    return [...keys].map((key) => this.has(key, options));
  }

  /** An entry's own options come before the shared ones. If any is bad, nothing is set. */
  setMany(entries: Iterable<readonly [K, V, SetOptions<K, V>?]>, options?: SetOptions<K, V>): boolean[] {
    const now = this.#items.now();
    const shared = checkOptions(options, SET_CHECKS, 'set');
    return [...entries]
      .map(([key, value, own]) =>
        this.#items.create(key, value, { ...shared, ...checkOptions(own, SET_CHECKS, 'set') }, now),
      )
      .map((item) => this.#insert(item, now));
  }

  deleteMany(keys: Iterable<K>): boolean[] {
    return [...keys].map((key) => this.delete(key));
  }

  setTtlMany(keys: Iterable<K>, ttl: Duration): boolean[] {
    return [...keys].map((key) => this.setTtl(key, ttl));
  }

  /** Of any entry that is held. Not counted as a use. */
  info(key: K): EntryInfo | undefined {
    const item = this.#items.find(key, true);
    if (!item) return undefined;
    const now = this.#items.now();
    const toDate = this.#items.clock.toDate();
    const { bytes, cost, permanent, createdAt, usedAt, expiresAt } = item;
    return {
      bytes,
      cost,
      permanent,
      createdAt: createdAt + toDate,
      usedAt: usedAt + toDate,
      ttl: expiresAt - now,
    };
  }

  totals(): StoreTotals {
    const { size, bytes, permanentSize, permanentBytes, policy } = this.#items.table;
    return {
      permanent: { size: permanentSize, bytes: permanentBytes },
      evictable: { size: size - permanentSize, bytes: bytes - permanentBytes },
      sections: policy.sections?.() ?? {},
    };
  }

  /** The entry that would be evicted next, once the expired ones are pruned. */
  peekVictim(): [K, V] | undefined {
    const victim = this.#victim();
    return victim && [victim.key as K, victim.value as V];
  }

  /** Evicts that entry and returns it. */
  takeVictim(): [K, V] | undefined {
    const victim = this.#victim();
    if (victim) this.#items.remove(victim, 'evict');
    return victim && [victim.key as K, victim.value as V];
  }

  /** From the next victim to the permanent entries. The store may be changed meanwhile. */
  *entries(options?: WalkOptions): IterableIterator<[K, V]> {
    const { stale, reverse } = checkOptions(options, WALK_CHECKS, 'iteration');
    for (const item of this.#items.walk(stale, reverse)) {
      this.#items.served(item.key, item);
      yield [item.key as K, item.value as V];
    }
  }

  *keys(options?: WalkOptions): IterableIterator<K> {
    for (const [key] of this.entries(options)) yield key;
  }

  *values(options?: WalkOptions): IterableIterator<V> {
    for (const [, value] of this.entries(options)) yield value;
  }

  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  forEach(visit: (value: V, key: K, store: this) => void, options?: WalkOptions): void {
    for (const [key, value] of this.entries(options)) visit(value, key, this);
  }

  /** The first value that passes. Not counted as a use. */
  find(test: (value: V, key: K, store: this) => unknown, options?: WalkOptions): V | undefined {
    for (const [key, value] of this.entries(options)) if (test(value, key, this)) return value;
    return undefined;
  }

  /** Changes the bounds or the default lifetimes. Shrinking evicts. */
  configure(limits: StoreLimits): void {
    this.#items.configure(checkOptions(limits, LIMIT_CHECKS, 'configure'));
  }

  /** Removes the entries that are past their stale windows, and returns how many. An idle store does so by itself. */
  prune(): number {
    return this.#items.prune();
  }

  /** The fresh value, or else the result of one load that all callers share. A failed load stores nothing. */
  fetch(key: K, options?: FetchOptions<K, V, Context>): Promise<V>;
  fetch(key: K, loader: Loader<K, V, Context> | undefined, options?: FetchOptions<K, V, Context>): Promise<V>;
  async fetch(key: K, second?: unknown, third?: unknown): Promise<unknown> {
    const [given, options] =
      typeof second === 'object' && third === undefined ? [undefined, second] : [second, third];
    const loader = callback<Loader<unknown, unknown>>()(given ?? this.#loader, 'loader');
    return this.#loads.fetch(key, loader, checkOptions(options, FETCH_CHECKS, 'fetch'));
  }

  /** As `fetch`, for a value that is computed synchronously. */
  memo(key: K, compute: (key: K) => V, options?: SetOptions<K, V>): V {
    checkCompute(compute, 'compute');
    checkOptions(options, SET_CHECKS, 'memo');
    const item = this.#items.served(key, this.#items.read(key, false, false));
    if (item) return item.value as V;
    const value = compute(key);
    this.set(key, value, options);
    return value;
  }

  /** Every entry that is still of use, the safest first. */
  dump(): DumpedEntry<K, V>[] {
    const items = this.#items;
    const alive = [...items.walk(true, true)].filter((item) => item.deadAt > items.now());
    for (const item of alive) items.served(item.key, item);
    return alive.map((item) => dumpItem(items, item) as DumpedEntry<K, V>);
  }

  /** Replaces the contents with as much of a dump as fits. If any entry is bad, nothing changes. */
  load(entries: Iterable<DumpedEntry<K, V>>): void {
    const items = this.#items;
    if (typeof entries?.[Symbol.iterator] !== 'function')
      throw invalidOption('entries', entries, 'entries from dump()');
    if (items.tracker)
      throw invalidOption('store', 'tracked', 'an untracked one for `load`, since a dump keeps no tags');
    const revived = [...entries].map((entry) => reviveItem(items, entry));
    this.clear();
    const now = items.now();
    const selection = new Selection(items.table, items.table.bytes);
    for (const item of revived)
      if (item.deadAt > now && items.allows(item)) selection.offer(item, item.bytes);
    for (const item of selection.inOrder()) if (this.#insert(item, now)) items.table.outrank(item);
  }

  /** Resolves once the snapshot, if there is one, is loaded. */
  async ready(): Promise<void> {
    await this.#persisted?.keeper.loaded;
  }

  /** Waits up to `timeout` (10 s) for the loads in flight, and then saves the snapshot for the last time, if there is one. */
  async close(options?: { timeout?: Duration | undefined }): Promise<void> {
    const { timeout = CLOSE_TIMEOUT_MS } = checkOptions(options, { timeout: duration }, 'close');
    await within(timeout, this.#loads.idle());
    await this.#persisted?.keeper.close();
  }

  #find(key: K, options: ReadOptions | undefined): Item | undefined {
    return this.#items.served(key, this.#items.find(key, checkOptions(options, READ_CHECKS, 'read').stale));
  }

  #victim(): Item | undefined {
    this.#items.prune();
    const { policy } = this.#items.table;
    let victim = policy.victim() as Item | undefined;
    while (victim && this.#items.tracker?.survives(victim) === false)
      victim = policy.victim() as Item | undefined;
    return victim && this.#items.served(victim.key, victim);
  }

  #insert(item: Item, now: number): boolean {
    this.#noteWrite(item.id);
    return this.#items.insert(item, now);
  }

  #noteWrite(id: unknown): void {
    this.#loads.overtake(id);
    this.#persisted?.noteWrite(id);
  }
}
