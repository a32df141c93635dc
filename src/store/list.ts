import type { Slot } from './slot.js';

/** An intrusive, doubly linked list. A slot is in one list at a time. */
export class List {
  first: Slot | undefined = undefined;
  last: Slot | undefined = undefined;

  push(slot: Slot): void {
    slot.previous = this.last;
    if (this.last) this.last.next = slot;
    else this.first = slot;
    this.last = slot;
  }

  remove(slot: Slot): void {
    const { previous, next } = slot;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    slot.previous = undefined;
    slot.next = undefined;
  }

  moveToEnd(slot: Slot): void {
    if (slot === this.last) return;
    this.remove(slot);
    this.push(slot);
  }

  toArray(): Slot[] {
    return this.appendTo([]);
  }

  appendTo(slots: Slot[]): Slot[] {
    for (let slot = this.first; slot; slot = slot.next) slots.push(slot);
    return slots;
  }
}
