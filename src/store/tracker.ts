import type { Item } from './item.js';

/** What a cache learns of a store that it tracks. */
export interface Tracker {
  /** `item` is undefined if the reader gets no value. */
  read(id: unknown, item?: Item): void;
  added(item: Item): void;
  removed(item: Item): void;
  /** Applies any purge that has yet to reach the item. False if the item is gone then. */
  survives(item: Item): boolean;
  beginLoad(id: unknown, previous: Item | undefined): TrackedLoad;
  /** Changes with each purge. */
  readonly purges: number;
}

export interface TrackedLoad {
  /** Runs the loader. */
  run(work: () => unknown): Promise<unknown>;
  /** Only the first call counts. `write` stores the value, and is called only if that may be kept. */
  end(write?: () => void): void;
  /** Whether it read what was purged before a caller came, who then saw this count of `purges`. */
  isOutdatedFor(purges: number): boolean;
  /** The loader has looked at the value that it replaces, and may keep some of it. */
  usePrevious(): void;
  /** The caller uses what it read. */
  share(): void;
}
