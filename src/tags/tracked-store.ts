import type { Moment } from '../purge/moment.js';
import type { TagLog } from '../purge/tag-log.js';
import { fittedTag } from '../purge/tags.js';
import type { Item } from '../store/item.js';
import type { Trackable } from '../store/trackable.js';
import type { TrackedLoad, Tracker } from '../store/tracker.js';
import type { Now } from '../support/clock.js';
import { invalidOption } from '../support/errors.js';
import { type CollectingContext, Collector } from './collector.js';
import type { TrackedValues } from './tracked-values.js';

interface Parts {
  readonly context: CollectingContext;
  readonly purged: TagLog;
  readonly values: TrackedValues;
  readonly now: Now;
  moment(): Moment | undefined;
}

/** Keeps the tags of one store's values and loads, and hands them to its readers. */
export class TrackedStore implements Tracker {
  readonly #name: string;
  readonly #store: Trackable;
  readonly #parts: Parts;
  /** The load whose value is being stored. */
  #writing: { id: unknown; collector: Collector } | undefined = undefined;

  constructor(name: string, store: Trackable, parts: Parts) {
    this.#name = name;
    this.#store = store;
    this.#parts = parts;
    for (const item of store.items.table.slots()) this.added(item);
    // Loads that are under way had no collector, so their tags are unknown and their values must not be stored.
    store.loads.overtakeAll();
    store.items.tracker = this;
  }

  get purges(): number {
    return this.#parts.purged.position;
  }

  read(id: unknown, item?: Item): void {
    const tags = (item && this.#parts.values.tagsOf(item)) ?? new Map([[this.#tagFor(id), undefined]]);
    this.#parts.context.getStore()?.addValue(tags, item ? this.#freshUntil(item) : Infinity);
  }

  added(item: Item): void {
    const loaded = this.#writing?.id === item.id ? this.#writing?.collector : undefined;
    this.#writing = undefined;
    // A value under another kind of key is never served: reading it throws.
    if (!isTaggable(item.id)) return;
    // A copy: work that the loader left running may go on collecting.
    const tags = new Map(loaded?.tags ?? [[this.#tagFor(item.id), this.#parts.moment()]]);
    const { items } = this.#store;
    this.#parts.values.add(items, item, tags);
    if (loaded) items.expireBy(item, items.now() + loaded.freshUntil - this.#parts.now());
  }

  removed(item: Item): void {
    this.#parts.values.delete(item);
  }

  survives(item: Item): boolean {
    return this.#parts.values.survives(item);
  }

  beginLoad(id: unknown, previous: Item | undefined): TrackedLoad {
    const { context, purged } = this.#parts;
    const { items } = this.#store;
    let hasFailed = false;
    const collector = new Collector(context, purged, () => {
      hasFailed = true;
    });
    const since = this.#parts.moment();
    const earlierTags = previous && this.#parts.values.tagsOf(previous);
    /** Undefined until the load ends, and fixed from then on. */
    let isPurged: boolean | undefined;
    collector.add(this.#tagFor(id));
    return {
      // A lazy query, such as Knex's or Drizzle's, runs when its `then` is called. So that is done inside too.
      run: (work) => collector.run(async () => work()),
      end: (write) => {
        if (isPurged !== undefined) return;
        for (const tag of collector.tags.keys()) collector.add(tag, since);
        isPurged = collector.isPurged;
        if (isPurged || hasFailed || collector.isOverLimit) return;
        this.#writing = { id, collector };
        try {
          write?.();
        } finally {
          this.#writing = undefined;
        }
        const held = write && items.table.get(id);
        if (held) collector.expireBy(this.#freshUntil(held));
      },
      isOutdatedFor: (purges) => purges > collector.begunAt && (isPurged ?? collector.isPurged),
      usePrevious: () => earlierTags && collector.addValue(earlierTags, Infinity),
      share() {
        const reader = context.getStore();
        reader?.addValue(collector.tags, collector.freshUntil);
        if (hasFailed) reader?.markFailed();
      },
    };
  }

  /** On the cache's clock, which need not be the store's. */
  #freshUntil(item: Item): number {
    return this.#parts.now() + item.expiresAt - this.#store.items.now();
  }

  #tagFor(id: unknown): string {
    if (!isTaggable(id))
      throw invalidOption(
        'key',
        id,
        `a string or a number, or an \`idOf\` that gives one, since '${this.#name}' is tracked`,
      );
    return fittedTag(`${this.#name}:${id}`.trim());
  }
}

function isTaggable(id: unknown): id is string | number | bigint {
  return typeof id === 'string' || typeof id === 'number' || typeof id === 'bigint';
}
