import { StillwarmError, show } from '../support/errors.js';
import { nextTurn } from '../support/timers.js';
import { type AnyDumped, dumpItem, reviveItem } from './dump.js';
import type { Item } from './item.js';
import type { Items } from './items.js';
import { type Keeper, keep, type Persistence } from './persistence.js';
import { RESTORE_BATCH, Selection } from './restore.js';

/** A store that has been written to this often while another process held the lock does without the snapshot. */
const MAX_WRITTEN = 1_000_000;

/** A store's side of `persist`. What the app writes while the snapshot loads wins over it. */
export class PersistedItems {
  readonly keeper: Keeper;
  readonly #items: Items;
  /** The keys that were written, until loading ends. */
  #written: Set<unknown> | undefined = new Set();
  #cleared: 'all' | 'evictable' | undefined = undefined;
  #isRestoring = false;

  constructor(items: Items, where: Persistence, version: string | undefined) {
    this.#items = items;
    this.keeper = keep<AnyDumped, never>(where, {
      kind: 'values',
      version,
      report: items.report,
      save: () => this.#save(),
      load: (entries) => this.#load(entries),
    });
    items.onChange = () => {
      if (!this.#isRestoring) this.keeper.changed();
    };
  }

  noteWrite(id: unknown): void {
    if (!this.#written) return;
    if (this.keeper.mayLoad) this.keeper.changed();
    if (this.#written.add(id).size > MAX_WRITTEN) this.#cleared = 'all';
    if (this.#cleared === 'all' || !this.keeper.mayLoad) this.#written = undefined;
  }

  noteClear(keepsPermanent: boolean): void {
    if (this.#cleared !== 'all') this.#cleared = keepsPermanent ? 'evictable' : 'all';
  }

  *#save(): Iterable<AnyDumped | undefined> {
    const items = this.#items;
    for (const item of items.table.ranked()) {
      yield item && item.deadAt > items.now() && this.#keepsItsId(item) ? dumpItem(items, item) : undefined;
    }
  }

  /** A key comes back as a plain clone, in which `idOf` may no longer find what it needs. */
  #keepsItsId({ key, id }: Item): boolean {
    if (key === id || typeof key !== 'object') return true;
    try {
      if (Object.is(this.#items.idOf(structuredClone(key)), id)) return true;
      throw new Error('`idOf` gives another result for a clone of the key');
    } catch (error) {
      this.#reportLoss(key, 'saved', error);
      return false;
    }
  }

  #revive(entry: AnyDumped | Error): Item | undefined {
    try {
      if (entry instanceof Error) throw entry;
      return reviveItem(this.#items, entry);
    } catch (error) {
      this.#reportLoss(entry instanceof Error ? 'one key' : entry.key, 'loaded', error);
      return undefined;
    }
  }

  #reportLoss(key: unknown, step: string, cause: unknown): void {
    const message = `The entry for ${show(key)} cannot be ${step}`;
    this.#items.report(new StillwarmError('ERR_STILLWARM_UNSERIALIZABLE', message, cause));
  }

  async #load(entries: AsyncIterable<AnyDumped | Error>): Promise<void> {
    const items = this.#items;
    const selection = new Selection(items.table, items.table.bytes);
    let leftOut = 0;
    for await (const entry of entries) {
      const item = this.#revive(entry);
      if (item && item.deadAt <= items.now()) continue;
      leftOut++;
      if (item && items.allows(item)) selection.offer(item, item.bytes);
    }
    for (const [i, item] of selection.inOrder().entries()) {
      const isCleared = this.#cleared === 'all' || (this.#cleared === 'evictable' && !item.permanent);
      if (!isCleared && !this.#written?.has(item.id) && this.#restore(item)) leftOut--;
      if (i % RESTORE_BATCH === RESTORE_BATCH - 1) await nextTurn();
    }
    // To delete a key that is only in the file changes nothing in memory, so the file must not keep one.
    if (leftOut > 0) this.keeper.changed();
  }

  /** True if it is stored, and at no other entry's cost. */
  #restore(item: Item): boolean {
    const items = this.#items;
    const { size } = items.table;
    this.#isRestoring = true;
    try {
      if (items.insert(item, items.now())) items.table.outrank(item);
    } finally {
      this.#isRestoring = false;
    }
    return items.table.size > size;
  }
}
