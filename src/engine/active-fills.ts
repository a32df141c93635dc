import type { HeaderMap } from '../http/headers.js';
import type { VaryNames } from '../http/vary.js';
import type { CaptureBudget } from '../memory/capture-budget.js';
import type { Purge, Purgeable } from '../purge/purge.js';
import { covers } from '../purge/purge.js';
import { PurgeIndex } from '../purge/purge-index.js';
import type { TagLog } from '../purge/tag-log.js';
import { Rivals } from './rivals.js';
import type { Release } from './waiting-list.js';
import { WaitingList } from './waiting-list.js';

/** What purges and rival fills need to know of a fill. Until the head is known, `tags` is a guess. */
export interface ActiveFill extends Purgeable {
  readonly number: number;
  readonly headers: HeaderMap;
  drop(why: 'purged' | 'superseded'): void;
}

/** The fills under way, the waiting lists that some of them lead, and the memory that they may take. */
export class ActiveFills {
  readonly budget: CaptureBudget;
  readonly purgedTags: TagLog;
  readonly #byKey = new Map<string, ActiveFill | Rivals<ActiveFill>>();
  readonly #lists = new Map<string, WaitingList>();
  /** Most fills end before any purge comes, so a fill is indexed only when a purge does come. */
  readonly #unindexed = new Set<ActiveFill>();
  readonly #indexed = new Set<ActiveFill>();
  readonly #index = new PurgeIndex<ActiveFill>(({ number }) => number);
  #whenIdle: (() => void)[] = [];
  #begun = 0;

  constructor(budget: CaptureBudget, purgedTags: TagLog) {
    this.purgedTags = purgedTags;
    this.budget = budget;
  }

  nextNumber(): number {
    return ++this.#begun;
  }

  add(fill: ActiveFill): void {
    if (this.#byKey.size === 0) this.purgedTags.addReader(this);
    const others = this.#byKey.get(fill.key);
    if (others instanceof Rivals) others.add(fill);
    else this.#byKey.set(fill.key, others ? new Rivals<ActiveFill>().add(others).add(fill) : fill);
    this.#unindexed.add(fill);
  }

  delete(fill: ActiveFill): void {
    this.unindex(fill);
    this.#unindexed.delete(fill);
    const all = this.#byKey.get(fill.key);
    if (all instanceof Rivals) all.delete(fill);
    if (!(all instanceof Rivals) || all.size === 0) this.#byKey.delete(fill.key);
    if (this.#byKey.size > 0) return;
    this.purgedTags.removeReader(this);
    while (this.#whenIdle.length > 0) this.#whenIdle.pop()?.();
  }

  /** Call before the fill's tags change. */
  unindex(fill: ActiveFill): void {
    if (this.#indexed.size === 0 || !this.#indexed.delete(fill)) return;
    this.#index.remove(fill);
    this.#unindexed.add(fill);
  }

  purge(purge: Purge): void {
    if (this.#byKey.size === 0) return;
    for (const fill of this.#unindexed) {
      this.#indexed.add(fill);
      this.#index.add(fill);
    }
    this.#unindexed.clear();
    for (const fill of [...(purge.by === 'all' ? this.#indexed : this.#index.candidates(purge))]) {
      if (covers(purge, fill)) fill.drop('purged');
    }
  }

  /** A slower fill that began earlier must not put its older response over this one's. */
  supersedeBefore(fill: ActiveFill, vary: VaryNames): void {
    const all = this.#byKey.get(fill.key);
    if (!all || all === fill) return;
    const rivals = all instanceof Rivals ? all : new Rivals<ActiveFill>().add(all);
    for (const earlier of rivals.before(fill, vary)) earlier.drop('superseded');
  }

  waitingList(key: string): WaitingList | undefined {
    return this.#lists.get(key);
  }

  /** Later requests join the new list, even if an overdue list has the same key. */
  openList(key: string, now: number): WaitingList {
    const list = new WaitingList(key, now);
    this.#lists.set(key, list);
    return list;
  }

  closeList(list: WaitingList, release: Release): void {
    if (this.#lists.get(list.key) === list) this.#lists.delete(list.key);
    list.release(release);
  }

  idle(): Promise<void> {
    return this.#byKey.size === 0
      ? Promise.resolve()
      : new Promise((resolve) => this.#whenIdle.push(resolve));
  }
}
