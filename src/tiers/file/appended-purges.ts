import type { DatedPurge } from '../../purge/purge.js';
import type { Extent } from './layout.js';

/** Purges may take this much of a file, or this share of what its entries take, before they are worth a save. */
const ALLOWED_BYTES = 1024 * 1024;
const ALLOWED_SHARE = 1 / 32;

export function hasTooManyPurges({ purges, end }: Extent): boolean {
  return end - purges > Math.max(ALLOWED_BYTES, purges * ALLOWED_SHARE);
}

/** The purges at the end of one file. Its entries never change, so to repeat one of them adds nothing. */
export class AppendedPurges {
  readonly #dates = new Map<string, number>();

  constructor(purges: readonly DatedPurge[] = []) {
    this.add(purges);
  }

  /** Returns those that are new. A soft purge counts from its date, so an earlier one is new too. */
  add(purges: readonly DatedPurge[]): DatedPurge[] {
    return purges.filter(({ purge, date }) => {
      const id = JSON.stringify(purge);
      const known = this.#dates.get(id);
      if (known !== undefined && (!purge.soft || known <= date)) return false;
      this.#dates.set(id, date);
      return true;
    });
  }
}
