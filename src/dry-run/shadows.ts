import { variantOf } from '../http/vary.js';
import { Entries } from '../memory/entries.js';
import type { Entry } from '../memory/entry.js';
import type { Settings } from '../options/cache.js';
import { hiddenVariant, type Sample, Shadow } from './shadow.js';

/** A shadow is charged this much more than it takes, if need be, which leaves room for evidence and for real entries. */
const MARKUP = 8 / 7;

/** The entries that a dry run would have stored, under the cache's own budget and policy. */
export class Shadows extends Entries {
  readonly #ledger: { unspent: number };
  readonly #crowding: () => number;

  /** `crowding` is the part of the budget that real entries have. */
  constructor(settings: Settings, maxBytes: number, crowding: () => number) {
    const ledger = { unspent: 0 };
    super(settings, maxBytes, {
      observer: { permanentOverflows: 0, evicted() {} },
      noteStored(entry, isStored) {
        ledger.unspent += (entry.bytes - (entry as Shadow).footprint()) * (isStored ? 1 : -1);
      },
      beside: crowding,
      variantOf: (vary, request) => hiddenVariant(variantOf(vary, request)),
    });
    this.#ledger = ledger;
    this.#crowding = crowding;
  }

  /** The memory that they really take. */
  get footprint(): number {
    return this.bytes - this.#crowding() - this.#ledger.unspent;
  }

  /** `missing` is what `entry` lacks of the bytes that the real one would have. */
  shadowOf(entry: Entry, missing: number, first: Sample | undefined): Shadow {
    const shadow = new Shadow(entry, first);
    shadow.bytes = Math.max(entry.bytes + missing, Math.ceil(shadow.footprint() * MARKUP));
    return shadow;
  }

  /** Does nothing if there is no room for it. */
  setHistory(shadow: Shadow, history: readonly Sample[]): void {
    const footprint = shadow.footprint(history);
    const added = Math.max(Math.ceil(footprint * MARKUP) - shadow.bytes, 0);
    if (!this.holds(shadow) || (added > 0 && !this.grow(shadow, added))) return;
    this.#ledger.unspent += added + shadow.footprint() - footprint;
    shadow.history = history;
  }
}
