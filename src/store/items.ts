import { type Clock, type Now, systemClock } from '../support/clock.js';
import { invalidOption } from '../support/errors.js';
import { createReporter, type Report } from '../support/report.js';
import { size } from '../support/units.js';
import { type Durations, deadAtFor, durationsOf, Item } from './item.js';
import { Notices } from './notices.js';
import type { Limits, Placement, StoreSettings } from './options.js';
import { createPolicy } from './policies/index.js';
import { type RemovalReason, Table } from './table.js';
import type { Tracker } from './tracker.js';

const FOREVER: Durations = { ttl: Infinity, staleIfError: 0, staleWhileRevalidate: 0 };

/** A store's entries and their lifetimes. Each method leaves the table consistent before any callback runs. */
export class Items {
  readonly table: Table<Item>;
  readonly clock: Clock;
  readonly now: Now;
  readonly report: Report;
  defaults: Durations;
  maxEntryBytes: number;
  /** Hears of every change to what a snapshot would hold. */
  onChange: (() => void) | undefined = undefined;
  tracker: Tracker | undefined = undefined;

  readonly #notices: Notices;
  readonly #bytesOf: StoreSettings['bytesOf'];
  readonly #idOf: StoreSettings['idOf'];

  constructor(settings: StoreSettings) {
    this.clock = settings.now ?? systemClock();
    this.now = this.clock.now;
    this.report = createReporter(settings.onError);
    this.defaults = durationsOf(settings, FOREVER);
    this.maxEntryBytes = settings.maxEntryBytes ?? Infinity;
    this.#notices = new Notices(settings.onRemove, this.report);
    this.#bytesOf = settings.bytesOf;
    this.#idOf = settings.idOf;
    this.table = new Table({
      maxBytes: settings.maxBytes ?? Infinity,
      maxEntries: settings.maxEntries ?? Infinity,
      policy: settings.policy ?? createPolicy(),
      now: this.now,
      onRemove: (item, reason) => {
        this.tracker?.removed(item);
        this.#notices.add(item, reason);
      },
      onSwept: () => this.#notices.flush(),
    });
  }

  idOf(key: unknown): unknown {
    return this.#idOf ? this.#idOf(key) : key;
  }

  /** Fresh or not, but never purged. */
  get(id: unknown): Item | undefined {
    const item = this.table.get(id);
    return item && this.tracker?.survives(item) === false ? undefined : item;
  }

  /** Does not count as a use. */
  find(key: unknown, acceptsStale: boolean | undefined): Item | undefined {
    const item = this.get(this.idOf(key));
    return item && (acceptsStale || item.expiresAt > this.now()) ? item : undefined;
  }

  /** Counts as a use. */
  read(key: unknown, acceptsStale: boolean | undefined, renews: boolean | undefined): Item | undefined {
    const item = this.get(this.idOf(key));
    if (!item) return undefined;
    const now = this.now();
    if (item.expiresAt > now) {
      if (renews && item.expiresAt !== Infinity) this.#expireAt(item, now + item.durations.ttl, now);
    } else if (!acceptsStale) {
      if (item.deadAt <= now) this.remove(item, 'expire');
      return undefined;
    }
    this.use(item, now);
    return item;
  }

  use(item: Item, now: number): void {
    item.usedAt = now;
    this.table.touch(item);
  }

  /** Throws for a bad size, and changes nothing. */
  create(key: unknown, value: unknown, placement: Placement, now: number): Item {
    const id = this.idOf(key);
    const bytes = placement.bytes ?? this.#measure(value, key);
    const kept = placement.keepTtl ? this.find(key, false) : undefined;
    const permanent = placement.permanent ?? kept?.permanent ?? false;
    const durations = permanent ? FOREVER : (kept?.durations ?? durationsOf(placement, this.defaults));
    const item = new Item(id, key, value, bytes, durations, now);
    item.permanent = permanent;
    item.cost = placement.cost ?? 1;
    item.onExpire = placement.onExpire;
    if (kept && !permanent) {
      item.expiresAt = kept.expiresAt;
      item.deadAt = kept.deadAt;
    }
    return item;
  }

  /** An infinite size fits under no cap: it could never be taken off the total again. */
  allows(item: Item): boolean {
    return item.bytes <= this.maxEntryBytes && item.bytes !== Infinity;
  }

  insert(item: Item, now: number): boolean {
    const { table } = this;
    const stored = this.allows(item) && table.insert(item, now);
    const outdated = stored ? undefined : table.get(item.id);
    if (outdated) table.remove(outdated, outdated.deadAt <= now ? 'expire' : 'replace');
    if (stored && table.policy.exempts?.(item)) this.#expireAt(item, Infinity, now);
    if (stored) this.tracker?.added(item);
    this.settle();
    return stored;
  }

  remove(item: Item, reason: RemovalReason): void {
    this.table.remove(item, reason);
    this.settle();
  }

  clear(keepsPermanent: boolean): void {
    for (const item of this.table.slots())
      if (!keepsPermanent || !item.permanent) this.table.remove(item, 'delete');
    this.settle();
  }

  prune(): number {
    const pruned = this.table.prune(this.now());
    this.#notices.flush();
    return pruned;
  }

  /** An entry that is given an end is no longer permanent. */
  setTtl(item: Item, ttl: number): void {
    const now = this.now();
    if (ttl !== Infinity) this.table.unpin(item);
    item.durations = durationsOf({ ttl }, item.durations === FOREVER ? this.defaults : item.durations);
    this.#expireAt(item, now + ttl, now);
  }

  /** Brings its expiry forward, and leaves its stale windows as long as they were. Runs no callback. */
  expireBy(item: Item, expiresAt: number): void {
    if (item.expiresAt <= expiresAt) return;
    this.table.unpin(item);
    this.#expireAt(item, expiresAt, this.now());
  }

  /** Tells the tracker that a caller has asked for `key`, and got `item`. */
  served(key: unknown, item: Item | undefined): Item | undefined {
    this.tracker?.read(this.idOf(key), item);
    return item;
  }

  /** Throws, and changes nothing, if the permanent entries would not fit. */
  configure(limits: Limits): void {
    const { table } = this;
    const {
      maxBytes = table.maxBytes,
      maxEntries = table.maxEntries,
      maxEntryBytes = this.maxEntryBytes,
    } = limits;
    if (maxBytes < table.permanentBytes) {
      throw invalidOption(
        'maxBytes',
        maxBytes,
        `at least the ${table.permanentBytes} bytes of permanent entries`,
      );
    }
    if (maxEntries < table.permanentSize) {
      throw invalidOption('maxEntries', maxEntries, `at least the ${table.permanentSize} permanent entries`);
    }
    if (maxEntryBytes < this.maxEntryBytes) {
      for (const item of table.slots())
        if (item.bytes > maxEntryBytes && !item.permanent) table.remove(item, 'evict');
    }
    this.maxEntryBytes = maxEntryBytes;
    this.defaults = durationsOf(limits, this.defaults);
    table.resize(maxBytes, maxEntries, this.now());
    this.settle();
  }

  /** The order is fixed when the walk begins. An entry removed since is left out, and one replaced since is current. */
  *walk(acceptsStale: boolean | undefined, safestFirst: boolean | undefined): Generator<Item> {
    const ranked = this.table.toArray();
    for (const { id } of safestFirst ? ranked : ranked.reverse()) {
      const item = this.get(id);
      if (item && (acceptsStale || item.expiresAt > this.now())) yield item;
    }
  }

  #measure(value: unknown, key: unknown): number {
    if (this.#bytesOf) return size(this.#bytesOf(value, key), 'bytesOf()');
    if (this.table.maxBytes === Infinity && this.maxEntryBytes === Infinity) return 0;
    throw invalidOption('bytes', undefined, 'a size, since the store has a byte limit and no `bytesOf`');
  }

  #expireAt(item: Item, expiresAt: number, now: number): void {
    item.expiresAt = expiresAt;
    this.table.reschedule(item, deadAtFor(expiresAt, item.durations), now);
    this.onChange?.();
  }

  /** Runs the callbacks for what has been removed. */
  settle(): void {
    this.onChange?.();
    this.#notices.flush();
  }
}
