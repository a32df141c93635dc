import type { Now } from '../support/clock.js';
import { hashString } from '../support/strings.js';

/** What the last request for a key showed: that its response cannot be shared, or is an inner layer's. */
export type Marker = 'unshareable' | 'inner-layer';

export const MARKER_MS = 10_000;
const BYTES_PER_PLACE = 12;
const MIN_PLACES = 16;
const MAX_PLACES = 65_536;

/**
 * Short-lived notes on keys, in a table of fixed size, so that no flood of URLs grows it or evicts an entry.
 * A note that is overwritten, or taken for another key's, costs at most a few handler calls.
 */
export class Markers {
  readonly bytes: number;
  /** The key's hash, negated for `inner-layer`. */
  readonly #notes: Int32Array;
  readonly #expiries: Float64Array;
  readonly #now: Now;

  constructor(maxBytes: number, now: Now) {
    this.#now = now;
    const places = Math.min(Math.max(Math.floor(maxBytes / 4096), MIN_PLACES), MAX_PLACES);
    this.bytes = places * BYTES_PER_PLACE;
    this.#notes = new Int32Array(places);
    this.#expiries = new Float64Array(places);
  }

  get(key: string, now: number): Marker | undefined {
    const hash = hashString(key);
    const place = hash % this.#notes.length;
    const note = this.#notes[place] as number;
    if (Math.abs(note) !== hash || (this.#expiries[place] as number) <= now) return undefined;
    return note < 0 ? 'inner-layer' : 'unshareable';
  }

  set(key: string, marker: Marker): void {
    const hash = hashString(key);
    const place = hash % this.#notes.length;
    this.#notes[place] = marker === 'inner-layer' ? -hash : hash;
    this.#expiries[place] = this.#now() + MARKER_MS;
  }

  delete(key: string): void {
    const hash = hashString(key);
    const place = hash % this.#notes.length;
    if (Math.abs(this.#notes[place] as number) === hash) this.#expiries[place] = -Infinity;
  }
}
