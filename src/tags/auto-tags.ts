import type { Moment } from '../purge/moment.js';
import type { Purge } from '../purge/purge.js';
import type { TagLog } from '../purge/tag-log.js';
import { fittedTag, tagAsTyped } from '../purge/tags.js';
import { TRACKABLE, type Trackable } from '../store/trackable.js';
import { text } from '../support/checks.js';
import type { Now } from '../support/clock.js';
import { invalidOption } from '../support/errors.js';
import { ownString } from '../support/strings.js';
import { CollectingContext, Collector } from './collector.js';
import { TrackedStore } from './tracked-store.js';

/** Tags that fills and loads collect from what they read. */
export class AutoTags {
  readonly #context = new CollectingContext();
  readonly #purged: TagLog;
  readonly #collectors = new WeakMap<object, Collector>();
  readonly #stores: TrackedStore[] = [];
  readonly #now: Now;
  readonly #moment: () => Moment | undefined;

  constructor(purged: TagLog, now: Now, moment: () => Moment | undefined) {
    // Nothing tells when the last collector is done, so this reader is never removed.
    purged.addReader(this);
    this.#purged = purged;
    this.#now = now;
    this.#moment = moment;
  }

  /** All layers share one collector, so that what is read between two layers counts for the layer that stores. */
  collectorFor(request: object): Collector {
    const collector = this.#collectors.get(request) ?? new Collector(this.#context, this.#purged);
    this.#collectors.set(request, collector);
    return collector;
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
    const parts = { context: this.#context, purged: this.#purged, now: this.#now, moment: this.#moment };
    this.#stores.push(new TrackedStore(name, trackable, parts));
  }

  purge(purge: Purge): void {
    if (purge.by !== 'tag' && purge.by !== 'all') return;
    const tag = purge.by === 'tag' ? purge.tag : undefined;
    // An `onRemove` may read any store, so none runs until all are purged.
    for (const runCallbacks of this.#stores.map((store) => store.purge(tag, purge.soft))) runCallbacks();
  }
}
