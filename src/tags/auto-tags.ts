import type { Moment } from '../purge/moment.js';
import type { TagLog } from '../purge/tag-log.js';
import { fittedTag, tagAsTyped } from '../purge/tags.js';
import type { WorkQueue } from '../purge/work-queue.js';
import { TRACKABLE, type Trackable } from '../store/trackable.js';
import { text } from '../support/checks.js';
import type { Now } from '../support/clock.js';
import { invalidOption } from '../support/errors.js';
import { ownString } from '../support/strings.js';
import { CollectingContext, Collector } from './collector.js';
import { TrackedStore } from './tracked-store.js';
import { TrackedValues } from './tracked-values.js';

interface Parts {
  readonly purged: TagLog;
  readonly queue: WorkQueue;
  readonly now: Now;
  moment(): Moment | undefined;
  markFailed(request: object): void;
}

/** Tags that fills and loads collect from what they read. */
export class AutoTags {
  readonly values: TrackedValues;
  readonly #parts: Parts;
  readonly #context = new CollectingContext();
  /** Where a request keeps its collector. A `WeakMap` would keep each request alive through young collections. */
  readonly #collectorKey: symbol = Symbol('stillwarm.collector');

  constructor(parts: Parts) {
    // Nothing tells when the last collector is done, so this reader is never removed.
    parts.purged.addReader(this);
    this.#parts = parts;
    this.values = new TrackedValues(parts.queue, parts.now);
  }

  /** All layers share one collector, so that what is read between two layers counts for the layer that stores. */
  collectorFor(request: object): Collector {
    const { purged, markFailed } = this.#parts;
    const holder = request as Record<symbol, Collector | undefined>;
    const collector =
      holder[this.#collectorKey] ?? new Collector(this.#context, purged, () => markFailed(request));
    holder[this.#collectorKey] = collector;
    return collector;
  }

  markFailed(): void {
    this.#context.getStore()?.markFailed();
  }

  tag(tags: readonly unknown[]): void {
    const checked = tags.map((tag) => ownString(fittedTag(tagAsTyped(tag, 'tag').trim())));
    for (const tag of checked) this.#context.getStore()?.add(tag);
  }

  track(name: string, store: unknown): void {
    text(name, 'name');
    const trackable = (store as { [TRACKABLE]?: Trackable } | undefined)?.[TRACKABLE];
    if (!trackable) throw invalidOption('store', store, 'a Store');
    if (trackable.isPersisted)
      throw invalidOption('store', name, 'a Store without `persist`, since a snapshot does not keep tags');
    if (trackable.items.tracker) throw invalidOption('store', name, 'a Store that is not tracked yet');
    if (trackable.loads.hasBegun && trackable.items.table.size > 0)
      throw invalidOption(
        'store',
        name,
        'a Store that holds no loaded values yet, since their tags are not known',
      );
    new TrackedStore(name, trackable, { ...this.#parts, context: this.#context, values: this.values });
  }
}
