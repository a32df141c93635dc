import type { Slot } from '../slot.js';

/** Decides which slot goes when room is needed. It sees neither permanent slots nor the time. */
export interface Policy {
  /** `replaced` had the same key and was just removed. Its successor may inherit its standing. */
  add(slot: Slot, replaced?: Slot): void;
  /** The slot was read. */
  touch(slot: Slot): void;
  /** `evicted` is true if it goes for want of room: as the victim, or over a limit such as an entry's size. */
  remove(slot: Slot, evicted: boolean): void;
  /** The slot to evict next. It stays until `remove` is called. */
  victim(): Slot | undefined;
  /** The slots as they stand now, the safest first. One that takes long to sort them pauses with `undefined`. */
  ranked(): Slot[] | Generator<Slot | undefined>;

  /** The order of `ranked` as a new array, for a policy that sorts faster without the pauses. */
  sorted?(): Slot[];
  /** The slot is about to be charged this much more. */
  grow?(slot: Slot, bytes: number): void;
  /** How many slots to evict whenever one has to go. */
  readonly batch?: number;
  /** Whether the slot added last is the first to go, so that an order is restored by adding the safest first. */
  readonly evictsNewest?: boolean;
  /** With this, a new slot is added first and may itself be the victim. It is called once the slot has won its room. */
  admit?(slot: Slot): void;
  /** Puts a restored slot above those restored before it, if adding it last does not. */
  outrank?(slot: Slot): void;
  /** How many evicted keys it remembers. */
  readonly ghosts?: number;
  /** Whether a slot that was just added should never expire. */
  exempts?(slot: Slot): boolean;
  sections?(): Record<string, SectionInfo>;
}

/** The slots in an array that the caller may change, the safest first. */
export function rankedAtOnce(policy: Policy): Slot[] {
  const slots = policy.sorted?.() ?? policy.ranked();
  return Array.isArray(slots) ? slots : [...slots].filter((slot) => slot !== undefined);
}

/** One part of a policy that has several. */
export interface SectionInfo {
  /** The part of the store that it aims for, from 0 to 1. For ghosts, keys remembered for each entry. */
  share: number;
  size: number;
  bytes: number;
}
