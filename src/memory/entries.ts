import type { HeaderMap } from '../http/headers.js';
import { NO_VARY, type VaryNames } from '../http/vary.js';
import type { Settings } from '../options/cache.js';
import type { Purge } from '../purge/purge.js';
import { PurgeIndex } from '../purge/purge-index.js';
import { type Sweep, Sweeps } from '../purge/sweeps.js';
import type { WorkQueue } from '../purge/work-queue.js';
import { Selection } from '../store/restore.js';
import { Table } from '../store/table.js';
import { MultiMap } from '../support/multimap.js';
import { ShardedMap } from '../support/sharded-map.js';
import { hashString, ownString } from '../support/strings.js';
import type { Account, Copy, Entry } from './entry.js';
import { GHOST_BYTES, textBytes } from './footprint.js';

export const MAX_VARIANTS = 32;

interface Parts {
  readonly queue: WorkQueue;
  readonly observer: { permanentOverflows: number; evicted(entry: Entry): void };
  /** The entry has just been stored, or removed. */
  noteStored(entry: Entry, isStored: boolean): void;
  /** The entry has been evicted or purged, perhaps softly, and nothing has taken its place. */
  noteLost?(entry: Entry, reason: 'purge' | 'evict'): void;
  /** Bytes that are held elsewhere, and count against the budget too. */
  beside(): number;
  variantOf(vary: VaryNames, request: HeaderMap): string;
}

/** The responses in memory, by key and variant, under the budget. */
export class Entries {
  readonly #settings: Settings;
  readonly #parts: Parts;
  readonly #table: Table<Entry>;
  /** The entries of each key that has a `Vary`, oldest first. An entry without one is found by its key. */
  readonly #variants = new MultiMap<Entry>();
  readonly #index = new PurgeIndex<Entry>(({ id }) => hashString(id as string));
  readonly #sweeps: Sweeps<Entry>;
  /** Hears of every change to what a snapshot would hold, but not of what is restored from one. */
  onChange: (() => void) | undefined = undefined;

  constructor(settings: Settings, maxBytes: number, parts: Parts) {
    this.#settings = settings;
    this.#parts = parts;
    this.#sweeps = new Sweeps({
      queue: parts.queue,
      now: settings.clock.now,
      candidates: (purge) => this.near(purge),
      holds: (entry) => this.#table.holds(entry),
      apply: (entry, sweep) => this.#apply(entry, sweep),
    });
    this.#table = new Table({
      maxBytes,
      maxEntries: Infinity,
      policy: settings.createPolicy(),
      now: settings.clock.now,
      slots: new ShardedMap<unknown, Entry>((id) => hashString(id as string)),
      overhead: () => this.#overhead(),
      onRemove: (entry, reason) => {
        this.#unlist(entry);
        if (entry.account) entry.account.bytes -= entry.bytes;
        parts.noteStored(entry, false);
        if (reason === 'delete' || reason === 'evict')
          parts.noteLost?.(entry, reason === 'delete' ? 'purge' : reason);
        if (reason === 'evict') parts.observer.evicted(entry);
      },
    });
  }

  get size(): number {
    return this.#table.size;
  }

  get bytes(): number {
    return this.#table.bytes + this.#overhead();
  }

  /** The bytes of the entries alone, without what is held `beside` them. */
  get storedBytes(): number {
    return this.#table.bytes;
  }

  get permanentBytes(): number {
    return this.#table.permanentBytes;
  }

  /** The entry for this request, fresh or not. */
  find(key: string, request: HeaderMap, now: number): Entry | undefined {
    const entry = this.#table.get(key) ?? this.#findVariant(key, request);
    if (!entry || !this.#sweeps.survives(entry)) return undefined;
    return entry.deadAt > now ? entry : undefined;
  }

  /** The headers that the latest response for this key varied on. */
  varyOf(key: string): VaryNames {
    let vary = NO_VARY;
    for (const entry of this.#variants.get(key)) vary = entry.vary;
    return vary;
  }

  /** The entries that a purge may cover, dead ones too. */
  near(purge: Purge): Iterable<Entry> {
    return purge.by === 'all' ? this.all() : this.#index.candidates(purge);
  }

  holds(entry: Entry): boolean {
    return this.#table.holds(entry);
  }

  hasVariants(key: string): boolean {
    return this.#variants.has(key);
  }

  /** Charges a stored entry for something added to it, such as a compressed copy. False if there is no room. */
  grow(entry: Entry, bytes: number): boolean {
    if (entry.permanent && this.permanentBytes + bytes > this.#settings.maxPermanentBytes) return false;
    if (!this.#table.holds(entry) || !this.#table.grow(entry, bytes, this.#settings.clock.now()))
      return false;
    if (entry.account) entry.account.bytes += bytes;
    return true;
  }

  /** `source` is the entry or one of its copies. It gets the empty string if there is no room for the text. */
  keepHeadText(entry: Entry, source: Copy, text: string): void {
    source.headText = text !== '' && this.grow(entry, textBytes([text])) ? ownString(text) : '';
  }

  /** Evicts until there is room for what is held beside the entries. */
  fit(): void {
    const table = this.#table;
    if (table.size > 0) table.resize(table.maxBytes, table.maxEntries, this.#settings.clock.now());
  }

  /** For an entry that has no account yet. */
  assign(entry: Entry, account: Account): void {
    entry.account = account;
    if (this.#table.holds(entry)) account.bytes += entry.bytes;
  }

  touch(entry: Entry): void {
    this.#table.touch(entry);
  }

  /** `request` is the request that the entry answers. The entry replaces whatever that request would have found. */
  add(entry: Entry, request: HeaderMap, now: number): boolean {
    if (entry.variant !== '') this.withdraw(entry.key, request, entry.id);
    const stored = this.#insert(entry, now);
    this.onChange?.();
    return stored;
  }

  /** For an entry from an earlier run, which gives way to any that this run has made. */
  restore(entry: Entry, now: number): void {
    const isTaken = this.#table.get(entry.id) ?? this.#table.get(entry.key);
    if (isTaken || (entry.variant === '' && this.hasVariants(entry.key))) return;
    if (this.#insert(entry, now)) this.#table.outrank(entry);
  }

  /** In no order, dead and purged ones too. May be read over many turns of the event loop. */
  all(): Iterable<Entry> {
    return this.#table.slots();
  }

  selection(): Selection<Entry> {
    return new Selection(this.#table, this.bytes);
  }

  /** The entries that are still of use, the most valuable first. May be read over many turns of the event loop. */
  *ranked(): Iterable<Entry | undefined> {
    for (const entry of this.#table.ranked()) {
      yield entry && this.#sweeps.survives(entry) && entry.deadAt > this.#settings.clock.now()
        ? entry
        : undefined;
    }
  }

  #insert(entry: Entry, now: number): boolean {
    // The table itself replaces the entry with the same id, which passes on its standing with the policy.
    const replaced = this.#table.get(entry.id);
    if (this.hasVariants(entry.key)) this.#displaceVariants(entry, replaced);

    const pinned = this.permanentBytes - (replaced?.permanent ? replaced.bytes : 0);
    if (entry.permanent && pinned + entry.bytes > this.#settings.maxPermanentBytes) {
      entry.permanent = false;
      this.#parts.observer.permanentOverflows++;
    }
    entry.purgesSeen = this.#sweeps.count;
    // Listed first, so that the table makes room for its index entries too.
    if (entry.variant !== '') this.#variants.add(entry.key, entry);
    this.#index.add(entry);
    if (!this.#table.insert(entry, now)) {
      this.#unlist(entry);
      return false;
    }
    if (entry.account) entry.account.bytes += entry.bytes;
    this.#parts.noteStored(entry, true);
    return true;
  }

  #displaceVariants(entry: Entry, replaced: Entry | undefined): void {
    const siblings = [...this.#variants.get(entry.key)].filter((sibling) => sibling !== replaced);
    if (entry.variant === '') for (const sibling of siblings) this.#table.remove(sibling, 'replace');
    else if (siblings.length >= MAX_VARIANTS) this.#table.remove(siblings[0] as Entry, 'evict');
  }

  /** Removes every entry that this request could get, and says whether there was one. */
  withdraw(key: string, request: HeaderMap, sparedId?: unknown): boolean {
    const plain = this.#table.get(key);
    const found = plain
      ? [plain]
      : [...this.#variants.get(key)].filter(
          (one) => one.variant === this.#parts.variantOf(one.vary, request),
        );
    for (const entry of found) if (entry.id !== sparedId) this.#table.remove(entry, 'delete');
    if (found.length > 0) this.onChange?.();
    return found.length > 0;
  }

  /** In force at once; a large one frees its memory over several turns of the event loop. */
  purge(purge: Purge): Promise<number> {
    return this.#sweeps.add(purge);
  }

  #apply(entry: Entry, sweep: Sweep): boolean {
    const { purge, time } = sweep;
    if (entry.deadAt > time) sweep.hits++;
    if (purge.soft && entry.isExpiredBy(time) && entry.deadAt > time) return true;
    this.onChange?.();
    if (purge.soft) entry.expire(time);
    if (!purge.soft || entry.usefulUntil() <= time) {
      this.#table.remove(entry, 'delete');
      return false;
    }
    this.#parts.noteLost?.(entry, 'purge');
    this.#table.unpin(entry);
    this.#table.reschedule(entry, entry.usefulUntil(), time);
    return true;
  }

  /** The newest variant that matches. Variants mostly vary on the same request headers, so those are read once. */
  #findVariant(key: string, request: HeaderMap): Entry | undefined {
    let found: Entry | undefined;
    let vary = NO_VARY;
    let variant = '';
    for (const entry of this.#variants.get(key)) {
      if (!sameNames(entry.vary, vary)) {
        vary = entry.vary;
        variant = this.#parts.variantOf(vary, request);
      }
      if (entry.variant === variant) found = entry;
    }
    return found;
  }

  #unlist(entry: Entry): void {
    if (entry.variant !== '') this.#variants.delete(entry.key, entry);
    this.#index.remove(entry);
  }

  #overhead(): number {
    const ghosts = (this.#table.policy.ghosts ?? 0) * GHOST_BYTES;
    return this.#index.bytes + this.#variants.bytes + ghosts + this.#parts.beside();
  }
}

function sameNames(a: VaryNames, b: VaryNames): boolean {
  return a.length === b.length && a.every((name, i) => name === b[i]);
}
