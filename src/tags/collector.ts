import { AsyncLocalStorage } from 'node:async_hooks';
import { earlier, type Moment, type ReadSince } from '../purge/moment.js';
import { MAX_TAGS } from '../purge/tags.js';

/** What one fill or load has read. */
export class Collector {
  /** Stops one past the limit, which is enough to keep the result out. */
  readonly tags: Map<string, Moment | undefined> = new Map();
  /** When the first of the values that it read expires, on the cache's clock. */
  freshUntil: number = Infinity;
  readonly #context: CollectingContext;

  constructor(context: CollectingContext) {
    this.#context = context;
  }

  run<T>(work: () => T): T {
    return this.#context.run(this, work);
  }

  add(tag: string, since?: Moment): void {
    if (this.tags.size <= MAX_TAGS) this.tags.set(tag, earlier(this.tags.get(tag), since));
  }

  addValue(tags: ReadSince, freshUntil: number): void {
    for (const [tag, since] of tags) this.add(tag, since);
    this.freshUntil = Math.min(this.freshUntil, freshUntil);
  }
}

/** One for each cache, so that one's tags never reach another's fills. */
export class CollectingContext extends AsyncLocalStorage<Collector> {}
