import { Heap } from '../heap.js';
import type { Slot } from '../slot.js';
import type { Policy } from './policy.js';

interface Rank {
  readonly slot: Slot;
  priority: number;
  /** Breaks ties in favour of what was used last. */
  turn: number;
}

interface Standing extends Rank {
  uses: number;
  index: number;
}

const isLower = (a: Rank, b: Rank): boolean =>
  a.priority === b.priority ? a.turn < b.turn : a.priority < b.priority;

/** Greedy-Dual-Size-Frequency (Cherkasova, 1998): keeps what saves the most cost for each byte. O(log n). */
export class Gdsf implements Policy {
  readonly #heap = new Heap<Standing>(isLower, (standing, index) => {
    standing.index = index;
  });
  /** The last victim's priority. New priorities start from it, so that old favourites age. */
  #floor = 0;
  #turn = 0;
  #lastRestored: Standing | undefined = undefined;

  add(slot: Slot, replaced?: Slot): void {
    const uses = (replaced?.standing as Standing | undefined)?.uses ?? 1;
    const standing: Standing = {
      slot,
      priority: this.#priority(slot, uses),
      turn: this.#turn++,
      uses,
      index: -1,
    };
    slot.standing = standing;
    this.#heap.push(standing);
  }

  touch(slot: Slot): void {
    const standing = slot.standing as Standing;
    standing.priority = this.#priority(slot, ++standing.uses);
    standing.turn = this.#turn++;
    this.#heap.reorder(standing.index);
  }

  remove(slot: Slot, evicted: boolean): void {
    const standing = slot.standing as Standing;
    // A limit can evict a valuable slot, whose priority would put every newcomer above all that is held.
    if (evicted && standing === this.#heap.top) this.#floor = standing.priority;
    if (standing === this.#lastRestored) this.#lastRestored = undefined;
    this.#heap.removeAt(standing.index);
  }

  /** Those that went to make room for it have raised the floor. */
  admit(slot: Slot): void {
    const standing = slot.standing as Standing;
    standing.priority = this.#priority(slot, standing.uses);
    this.#heap.reorder(standing.index);
  }

  outrank(slot: Slot): void {
    const standing = slot.standing as Standing;
    standing.priority = Math.max(standing.priority, this.#lastRestored?.priority ?? 0);
    this.#lastRestored = standing;
    this.#heap.reorder(standing.index);
  }

  victim(): Slot | undefined {
    return this.#heap.top?.slot;
  }

  /** Sorts as it is read, so that a snapshot can spread the work over many turns of the event loop. */
  *ranked(): Generator<Slot | undefined> {
    const highest = new Heap<Rank>(
      (a, b) => isLower(b, a),
      () => {},
    );
    for (const { slot, priority, turn } of this.#heap.items.toReversed()) {
      highest.push({ slot, priority, turn });
      yield undefined;
    }
    for (let rank = highest.top; rank; rank = highest.top) {
      highest.removeAt(0);
      yield rank.slot;
    }
  }

  sorted(): Slot[] {
    return this.#heap.items.toSorted((a, b) => (isLower(a, b) ? 1 : -1)).map(({ slot }) => slot);
  }

  #priority(slot: Slot, uses: number): number {
    return this.#floor + (uses * slot.cost) / Math.max(slot.bytes, 1);
  }
}
