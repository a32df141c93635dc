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
  /** Says that the response or value which is being made is a failure. */
  readonly markFailed: () => void;
  readonly #context: CollectingContext;
  readonly #purged: TagLog;

  constructor(context: CollectingContext, purged: TagLog, markFailed: () => void) {
    this.markFailed = markFailed;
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

/** The collector that is running, and the nearest of each other cache. */
class Frame {
  readonly context: CollectingContext;
  readonly collector: Collector;
  readonly outer: Frame | undefined;

  constructor(context: CollectingContext, collector: Collector, outer: Frame | undefined) {
    this.context = context;
    this.collector = collector;
    this.outer = outer;
  }
}

/** One for all caches. Before Node 24, every promise in the process pays for each storage that was ever used. */
const frames = new AsyncLocalStorage<Frame>();

/** Each cache has its own context, so that one cache's tags never reach another's fills. */
export class CollectingContext {
  getStore(): Collector | undefined {
    let frame = frames.getStore();
    while (frame && frame.context !== this) frame = frame.outer;
    return frame?.collector;
  }

  run<T>(collector: Collector, work: () => T): T {
    return frames.run(new Frame(this, collector, this.#without(frames.getStore())), work);
  }

  /** A load that begins another would otherwise keep its whole line of ancestors in memory. */
  #without(frame: Frame | undefined): Frame | undefined {
    if (!frame) return undefined;
    return frame.context === this
      ? frame.outer
      : new Frame(frame.context, frame.collector, this.#without(frame.outer));
  }
}
