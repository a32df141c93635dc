import type { Extent } from './layout.js';

/** Purges may take this much of a file, or this share of what its entries take, before they are worth a save. */
const ALLOWED_BYTES = 1024 * 1024;
const ALLOWED_SHARE = 1 / 32;

export function hasTooManyPurges({ purges, end }: Extent): boolean {
  return end - purges > Math.max(ALLOWED_BYTES, purges * ALLOWED_SHARE);
}
