import type { DatedPurge } from './purge.js';

/** The purges made on entries that never change, such as those of one snapshot. A repeat adds nothing to them. */
export class DistinctPurges {
  readonly #dates = new Map<string, number>();

  constructor(purges: readonly DatedPurge[] = []) {
    this.add(purges);
  }

  /** Returns those that are new. */
  add(purges: readonly DatedPurge[]): DatedPurge[] {
    return purges.filter((dated) => this.isNew(dated));
  }

  /** Notes the purge. A soft purge counts from its date, so an earlier one is new too. */
  isNew({ purge, date }: DatedPurge): boolean {
    const id = JSON.stringify(purge);
    const known = this.#dates.get(id);
    if (known !== undefined && (!purge.soft || known <= date)) return false;
    this.#dates.set(id, date);
    return true;
  }
}
