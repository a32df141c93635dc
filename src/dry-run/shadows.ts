import { variantOf } from '../http/vary.js';
import { Entries } from '../memory/entries.js';
import type { Entry } from '../memory/entry.js';
import type { Settings } from '../options/cache.js';
import { WorkQueue } from '../purge/work-queue.js';
import type { DigestFill } from './digest-fill.js';
import { hiddenVariant, type Sample, Shadow } from './shadow.js';
import { traitsOf } from './traits.js';

/** The entries that a dry run would have stored, under the cache's own budget and policy. */
export class Shadows extends Entries {
  readonly #ledger: { unspent: number };
  readonly #beside: () => number;

  /** `crowding` is taken from their budget, and `reserve` too unless they are charged that much more than they take. */
  constructor(settings: Settings, maxBytes: number, crowding: () => number, reserve: () => number) {
    const ledger = { unspent: 0 };
    const beside = (): number => crowding() + Math.max(reserve() - ledger.unspent, 0);
    super(settings, maxBytes, {
      queue: new WorkQueue(),
      observer: { permanentOverflows: 0, evicted() {} },
      noteStored(entry, isStored) {
        ledger.unspent += (entry.bytes - (entry as Shadow).footprint()) * (isStored ? 1 : -1);
      },
      beside,
      variantOf: (vary, request) => hiddenVariant(variantOf(vary, request)),
    });
    this.#ledger = ledger;
    this.#beside = beside;
  }

  /** The memory that they really take. */
  get footprint(): number {
    return this.bytes - this.#beside() - this.#ledger.unspent;
  }

  /** `entry` is the real one but for its body. */
  shadowOf(entry: Entry, { seen, sentHeaders, previousBytes }: DigestFill): Shadow {
    const { digest, status = entry.status, length = 0 } = seen ?? {};
    const shadow = new Shadow(
      entry,
      digest === undefined ? undefined : { digest, status, traits: traitsOf(sentHeaders) },
    );
    const bytes = Math.max(entry.bytes + length, status === 304 ? previousBytes : 0);
    shadow.bytes = Math.max(bytes, shadow.footprint());
    return shadow;
  }

  /** Does nothing if there is no room for it. */
  setHistory(shadow: Shadow, history: readonly Sample[]): void {
    const footprint = shadow.footprint(history);
    const added = Math.max(footprint - shadow.bytes, 0);
    if (!this.holds(shadow) || (added > 0 && !this.grow(shadow, added))) return;
    this.#ledger.unspent += added + shadow.footprint() - footprint;
    shadow.history = history;
    shadow.first ??= history[0];
  }
}
