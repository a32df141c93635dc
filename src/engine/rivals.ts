import type { HeaderMap } from '../http/headers.js';
import type { VaryNames } from '../http/vary.js';
import { variantOf } from '../http/vary.js';
import { MultiMap } from '../support/multimap.js';

interface Rival {
  /** Rises in the order in which fills begin. */
  readonly number: number;
  readonly headers: HeaderMap;
}

/** Responses for one key rarely differ in what they vary on. */
const MAX_GROUPINGS = 8;

/** The fills under way for one key. Finding those for one variant does not cost a look at the others. */
export class Rivals<Fill extends Rival> {
  readonly #all = new Set<Fill>();
  /** The same fills by variant, oldest first, for each list of names that has been asked about. */
  readonly #groupings = new Map<string, { vary: VaryNames; byVariant: MultiMap<Fill> }>();

  get size(): number {
    return this.#all.size;
  }

  add(fill: Fill): this {
    this.#all.add(fill);
    for (const { vary, byVariant } of this.#groupings.values())
      byVariant.add(variantOf(vary, fill.headers), fill);
    return this;
  }

  delete(fill: Fill): void {
    this.#all.delete(fill);
    for (const { vary, byVariant } of this.#groupings.values())
      byVariant.delete(variantOf(vary, fill.headers), fill);
  }

  /** Those that began before `later`, for the same variant. */
  before(later: Rival, vary: VaryNames): Fill[] {
    const earlier: Fill[] = [];
    for (const fill of this.#groupedBy(vary).get(variantOf(vary, later.headers))) {
      if (fill.number >= later.number) break;
      earlier.push(fill);
    }
    return earlier;
  }

  #groupedBy(vary: VaryNames): MultiMap<Fill> {
    const known = this.#groupings.get(vary.join());
    if (known) return known.byVariant;
    if (this.#groupings.size === MAX_GROUPINGS) this.#groupings.clear();
    const byVariant = new MultiMap<Fill>();
    for (const fill of this.#all) byVariant.add(variantOf(vary, fill.headers), fill);
    this.#groupings.set(vary.join(), { vary, byVariant });
    return byVariant;
  }
}
