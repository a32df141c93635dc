import type { Now } from '../support/clock.js';
import type { Purge, Purgeable } from './purge.js';
import { PurgeSet } from './purge-set.js';
import type { WorkQueue } from './work-queue.js';

/** A purge that has yet to reach all of its items. */
export class Sweep {
  readonly purge: Purge;
  /** Its place among all purges, and its time. A repeat that is merged into it moves both on. */
  number = 0;
  time = 0;
  /** How many items that were still of use it has reached. */
  hits = 0;
  hasBegun = false;
  done!: Promise<void>;

  constructor(purge: Purge) {
    this.purge = purge;
  }
}

export interface Swept extends Purgeable {
  /** The `count` of purges when the item was stored, or last checked. */
  purgesSeen: number;
}

interface Parts<Item> {
  readonly queue: WorkQueue;
  readonly now: Now;
  candidates(purge: Purge): Iterable<Item>;
  holds(item: Item): boolean;
  /** Expires or removes the item. False if it is gone. */
  apply(item: Item, sweep: Sweep): boolean;
}

/**
 * Purges that are in force at once, and work through their items over several turns of the event loop. Until one is
 * done, each look-up must ask whether its item `survives`.
 */
export class Sweeps<Item extends Swept> {
  count = 0;
  readonly #parts: Parts<Item>;
  readonly #open = new PurgeSet<Sweep>();
  /** The last open sweep of each distinct purge. At most one more, which has begun, is ahead of it. */
  readonly #latest = new Map<string, Sweep>();

  constructor(parts: Parts<Item>) {
    this.#parts = parts;
  }

  get isIdle(): boolean {
    return this.#open.size === 0;
  }

  /** Resolves to the number of items that it reached. */
  async add(purge: Purge): Promise<number> {
    const id = JSON.stringify(purge);
    const earlier = this.#latest.get(id);
    const sweep = earlier && !earlier.hasBegun ? earlier : new Sweep(purge);
    sweep.number = ++this.count;
    sweep.time = this.#parts.now();
    if (sweep !== earlier) this.#schedule(sweep, id, earlier);
    await sweep.done;
    // What a hard purge has removed is not there for its repeat.
    return sweep === earlier && !purge.soft ? 0 : sweep.hits;
  }

  survives(item: Item): boolean {
    if (this.#open.size === 0 || item.purgesSeen === this.count) return true;
    const seen = item.purgesSeen;
    item.purgesSeen = this.count;
    return this.#open.covering(item).every((sweep) => sweep.number <= seen || this.#parts.apply(item, sweep));
  }

  #schedule(sweep: Sweep, id: string, ahead: Sweep | undefined): void {
    const run = (): Promise<void> => this.#parts.queue.run(this.#steps(sweep, id));
    this.#open.add(sweep);
    this.#latest.set(id, sweep);
    // Set before any step, since an item's listener may repeat the purge.
    let begin!: (work: Promise<void>) => void;
    sweep.done = new Promise((resolve) => {
      begin = resolve;
    });
    begin(ahead ? ahead.done.then(run, run) : run());
  }

  *#steps(sweep: Sweep, id: string): Iterator<void> {
    sweep.hasBegun = true;
    for (const item of this.#parts.candidates(sweep.purge)) {
      if (this.#parts.holds(item)) this.survives(item);
      yield;
    }
    this.#open.delete(sweep);
    if (this.#latest.get(id) === sweep) this.#latest.delete(id);
  }
}
