import { List } from '../list.js';
import type { Slot } from '../slot.js';
import type { Policy } from './policy.js';

/** The slots that have been used equally often, least recently used first. */
class Group extends List {
  readonly uses: number;
  fewer: Group | undefined = undefined;
  more: Group | undefined = undefined;

  constructor(uses: number) {
    super();
    this.uses = uses;
  }
}

/** Evicts what was used least often. A use moves a slot to the next group, so each step takes constant time. */
export class Lfu implements Policy {
  readonly batch: number;
  /** Always empty, and before all others. */
  readonly #root = new Group(0);

  constructor({ batch = 1 }: { batch?: number | undefined } = {}) {
    this.batch = batch;
  }

  add(slot: Slot, replaced?: Slot): void {
    const left = replaced?.standing as Group | undefined;
    // Making room may have emptied the groups below. One that was dropped still knows what came before it.
    let after = left?.fewer ?? this.#root;
    while (after.fewer && !after.first) after = after.fewer;
    this.#join(slot, after, left?.uses ?? 1);
  }

  touch(slot: Slot): void {
    const group = slot.standing as Group;
    group.remove(slot);
    this.#join(slot, group, group.uses + 1);
    this.#dropIfEmpty(group);
  }

  remove(slot: Slot): void {
    const group = slot.standing as Group;
    group.remove(slot);
    this.#dropIfEmpty(group);
  }

  victim(): Slot | undefined {
    return this.#root.more?.first;
  }

  ranked(): Slot[] {
    const slots: Slot[] = [];
    for (let group = this.#root.more; group; group = group.more) group.appendTo(slots);
    return slots.reverse();
  }

  #join(slot: Slot, after: Group, uses: number): void {
    let group = after.more;
    if (group?.uses !== uses) {
      group = new Group(uses);
      group.fewer = after;
      group.more = after.more;
      if (after.more) after.more.fewer = group;
      after.more = group;
    }
    group.push(slot);
    slot.standing = group;
  }

  #dropIfEmpty(group: Group): void {
    if (group.first) return;
    (group.fewer as Group).more = group.more;
    if (group.more) group.more.fewer = group.fewer;
  }
}
