import { AsyncLocalStorage } from 'node:async_hooks';
import { MAX_TAGS } from '../purge/tags.js';

/** What one fill or load has read. */
export class Collector {
  /** Stops one past the limit, which is enough to keep the result out. */
  readonly tags: Set<string> = new Set();
  /** When the first of the values that it read expires, on the cache's clock. */
  freshUntil: number = Infinity;
  hasReadValues = false;
  readonly #context: CollectingContext;

  constructor(context: CollectingContext) {
    this.#context = context;
  }

  run<T>(work: () => T): T {
    return this.#context.run(this, work);
  }

  add(tags: Iterable<string>): void {
    for (const tag of tags) if (this.tags.size <= MAX_TAGS) this.tags.add(tag);
  }

  addValue(tags: Iterable<string>, freshUntil: number): void {
    this.add(tags);
    this.freshUntil = Math.min(this.freshUntil, freshUntil);
    this.hasReadValues = true;
  }
}

/** One for each cache, so that one's tags never reach another's fills. */
export class CollectingContext extends AsyncLocalStorage<Collector> {}
