import { AsyncLocalStorage } from 'node:async_hooks';
import { earlier, type Moment, type ReadSince } from '../purge/moment.js';
import { EVERY_TAG, type TagLog } from '../purge/tag-log.js';
import { MAX_TAGS } from '../purge/tags.js';

/** What one request or load has read. */
export class Collector {
  /** Stops one past the limit, which is enough to keep the result out. */
  readonly tags: Map<string, Moment | undefined> = new Map();
  /** When the first of the values that were read expires, on the cache's clock. */
  freshUntil: number = Infinity;
  /** The position of the log of purges when collecting began. */
  readonly begunAt: number;
  readonly #context: CollectingContext;
  readonly #purged: TagLog;

  constructor(context: CollectingContext, purged: TagLog) {
    this.begunAt = purged.position;
    this.#context = context;
    this.#purged = purged;
  }

  get isOverLimit(): boolean {
    return this.tags.size > MAX_TAGS;
  }

  /** Whether any collected tag has been purged since collecting began. Past the limit on tags, any purge counts. */
  get isPurged(): boolean {
    if (this.#purged.position === this.begunAt) return false;
    return this.isOverLimit || this.#purged.hasAnySince(this.begunAt, [EVERY_TAG, ...this.tags.keys()]);
  }

  run<T>(work: () => T): T {
    return this.#context.run(this, work);
  }

  add(tag: string, since?: Moment): void {
    if (!this.isOverLimit) this.tags.set(tag, earlier(this.tags.get(tag), since));
  }

  addValue(tags: ReadSince, freshUntil: number): void {
    for (const [tag, since] of tags) this.add(tag, since);
    this.expireBy(freshUntil);
  }

  expireBy(time: number): void {
    this.freshUntil = Math.min(this.freshUntil, time);
  }
}

/** Runs a handler, or a part of its work, so that the tags of what the work reads are collected. */
export type Collecting = <T>(work: () => T) => T;

const runPlainly: Collecting = (work) => work();

/** There is no collector without `autoTags`. */
export function collectingInto(collector: Collector | undefined): Collecting {
  return collector ? (work) => collector.run(work) : runPlainly;
}

/** Each cache has its own context, so that one cache's tags never reach another's fills. */
export class CollectingContext extends AsyncLocalStorage<Collector> {}
