import type { Items } from './items.js';

/** A store, as a cache that tracks it sees it. */
export interface Trackable {
  readonly items: Items;
  readonly loads: { readonly hasBegun: boolean; overtakeAll(): void };
  readonly isPersisted: boolean;
}

/** Registered, so that a store loaded through `require` works with a cache loaded through `import`. */
export const TRACKABLE: unique symbol = Symbol.for('stillwarm.trackable');
