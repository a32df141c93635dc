import type { Now } from '../support/clock.js';
import type { MapLike } from '../support/sharded-map.js';
import { STEPS_PER_CHECK, startTurn } from '../support/timers.js';
import { ExpiryQueue } from './expiry.js';
import { List } from './list.js';
import { type Policy, rankedAtOnce } from './policies/policy.js';
import type { Slot } from './slot.js';
import { Sweeper } from './sweeper.js';

export type RemovalReason = 'evict' | 'expire' | 'replace' | 'delete';

export interface TableSettings<S> {
  maxBytes: number;
  maxEntries: number;
  policy: Policy;
  now: Now;
  /** Called in the middle of an operation, so it must not call back into the table. */
  onRemove: (slot: S, reason: RemovalReason) => void;
  /** Where the slots are kept by id. Default: a `Map`. */
  slots?: MapLike<unknown, S>;
  /** The table has freed dead slots by itself. */
  onSwept?: () => void;
  /** Bytes that the owner holds beside the slots, and that count against `maxBytes` too. */
  overhead?: () => number;
}

/** Slots under a budget: the mechanism beneath both `Store` and the response cache. */
export class Table<S extends Slot> {
  readonly policy: Policy;
  maxBytes: number;
  maxEntries: number;
  bytes = 0;
  permanentBytes = 0;
  permanentSize = 0;

  readonly #slots: MapLike<unknown, S>;
  readonly #permanent = new List();
  readonly #expiry = new ExpiryQueue();
  readonly #sweeper: Sweeper = new Sweeper(this);
  readonly #settings: TableSettings<S>;

  constructor(settings: TableSettings<S>) {
    this.#settings = settings;
    this.#slots = settings.slots ?? new Map();
    this.policy = settings.policy;
    this.maxBytes = settings.maxBytes;
    this.maxEntries = settings.maxEntries;
  }

  get size(): number {
    return this.#slots.size;
  }

  /** Dead or alive, and without counting as a use. */
  get(id: unknown): S | undefined {
    return this.#slots.get(id);
  }

  holds(slot: S): boolean {
    return this.#slots.get(slot.id) === slot;
  }

  /** May be walked while the table changes, but can then give a slot that has gone. */
  slots(): Iterable<S> {
    return this.#slots.values();
  }

  /**
   * The permanent slots, then the others from the safest to the next victim, each as it stands when it is read.
   * `undefined` is for one that has gone, or a pause in sorting them.
   */
  *ranked(): Iterable<S | undefined> {
    for (const slots of [this.#permanent.toArray().reverse(), this.policy.ranked()]) {
      for (const slot of slots) yield slot && this.#slots.get(slot.id);
    }
  }

  /** A copy of the order of `ranked`, made in one go. */
  toArray(): S[] {
    const evictable = rankedAtOnce(this.policy);
    return (
      this.permanentSize > 0 ? this.#permanent.toArray().reverse().concat(evictable) : evictable
    ) as S[];
  }

  /** For a slot that is being restored: it ranked above those restored before it. */
  outrank(slot: S): void {
    if (!slot.permanent && this.holds(slot)) this.policy.outrank?.(slot);
  }

  touch(slot: S): void {
    if (!slot.permanent) this.policy.touch(slot);
  }

  /** A slot that can never fit evicts nothing, but what it would have replaced is outdated and goes. */
  insert(slot: S, now: number): boolean {
    const replaced = this.#slots.get(slot.id);
    if (replaced) this.remove(replaced, replaced.deadAt <= now ? 'expire' : 'replace');

    const canFit = this.permanentBytes + slot.bytes <= this.maxBytes && this.permanentSize < this.maxEntries;
    if (!canFit) return false;
    const predecessor = replaced?.permanent ? undefined : replaced;
    if (this.policy.admit && !slot.permanent) {
      this.#attach(slot, predecessor);
      if (!this.#makeRoom(0, 1, now, slot)) {
        this.#detach(slot, true);
        return false;
      }
      this.policy.admit(slot);
    } else {
      if (!this.#makeRoom(slot.bytes, 1, now)) return false;
      this.#attach(slot, predecessor);
    }

    this.#slots.set(slot.id, slot);
    this.#schedule(slot, now);
    return true;
  }

  remove(slot: S, reason: RemovalReason): void {
    this.#slots.delete(slot.id);
    this.#detach(slot, reason === 'evict');
    this.#expiry.remove(slot);
    this.#settings.onRemove(slot, reason);
  }

  reschedule(slot: S, deadAt: number, now: number): void {
    this.#expiry.remove(slot);
    slot.deadAt = deadAt;
    this.#schedule(slot, now);
  }

  /** Hands a permanent slot to the policy. */
  unpin(slot: S): void {
    if (!slot.permanent) return;
    this.#detach(slot, false);
    slot.permanent = false;
    this.#attach(slot, undefined);
  }

  /** Charges a slot more, without counting as a use. False if there is no room short of evicting it. */
  grow(slot: S, bytes: number, now: number): boolean {
    if (!this.#makeRoom(bytes, 0, now, slot)) return false;
    if (slot.permanent) this.permanentBytes += bytes;
    else this.policy.grow?.(slot, bytes);
    slot.bytes += bytes;
    this.bytes += bytes;
    return true;
  }

  resize(maxBytes: number, maxEntries: number, now: number): void {
    this.maxBytes = maxBytes;
    this.maxEntries = maxEntries;
    this.#makeRoom(0, 0, now);
  }

  /** Removes up to `limit` dead slots, and returns how many. */
  prune(now: number, limit: number = Infinity): number {
    let pruned = 0;
    for (let dead = this.#firstDead(now); dead && pruned < limit; dead = this.#firstDead(now)) {
      this.remove(dead, 'expire');
      pruned++;
    }
    return pruned;
  }

  sweep(): void {
    const now = this.#settings.now();
    const isTimeUp = startTurn();
    while (this.prune(now, STEPS_PER_CHECK) > 0 && !isTimeUp());
    if (this.#firstDead(now)) this.#sweeper.wakeSoon();
    else this.#sweeper.wakeAfter(this.#expiry.first?.deadAt ?? Infinity, now);
    this.#settings.onSwept?.();
  }

  #firstDead(now: number): S | undefined {
    const first = this.#expiry.first;
    return first && first.deadAt <= now ? (first as S) : undefined;
  }

  /** Dead slots go before all others. */
  #makeRoom(bytes: number, entries: number, now: number, spared?: S): boolean {
    let evicted = 0;
    for (;;) {
      const fits = this.#fits(bytes, entries);
      if (fits && (evicted === 0 || evicted >= (this.policy.batch ?? 1))) return true;
      const dead = this.#firstDead(now);
      const victim = dead ?? (this.policy.victim() as S | undefined);
      if (!victim || victim === spared) return fits;
      this.remove(victim, dead ? 'expire' : 'evict');
      if (!dead) evicted++;
    }
  }

  #fits(bytes: number, entries: number): boolean {
    const overhead = this.#settings.overhead?.() ?? 0;
    return this.bytes + bytes + overhead <= this.maxBytes && this.#slots.size + entries <= this.maxEntries;
  }

  #schedule(slot: S, now: number): void {
    this.#expiry.add(slot);
    if (!this.#sweeper.covers(slot.deadAt))
      this.#sweeper.wakeAfter(this.#expiry.first?.deadAt ?? Infinity, now);
  }

  #attach(slot: S, replaced: S | undefined): void {
    this.bytes += slot.bytes;
    if (slot.permanent) {
      this.#permanent.push(slot);
      this.permanentBytes += slot.bytes;
      this.permanentSize++;
    } else {
      this.policy.add(slot, replaced);
    }
  }

  #detach(slot: S, evicted: boolean): void {
    this.bytes -= slot.bytes;
    if (slot.permanent) {
      this.#permanent.remove(slot);
      this.permanentBytes -= slot.bytes;
      this.permanentSize--;
    } else {
      this.policy.remove(slot, evicted);
    }
  }
}
