import type { Purge } from './purge.js';

/** How a purge of everything is logged. No tag is empty. */
export const EVERY_TAG = '';

/** Each generation holds this many tags. Work that outlasts two of them is taken to be purged. */
const GENERATION = 10_000;

/** The tags that were purged of late, for work that learns its own tags only after it has begun. */
export class TagLog {
  /** Grows with each purge that is logged. A fill or a load notes the position when it begins. */
  position = 0;
  #recent = new Map<string, number>();
  #older = new Map<string, number>();
  #recentSince = 0;
  #knownSince = 0;
  readonly #readers = new Set<object>();

  /** Tags are logged only while the log has a reader, so that an idle cache holds none. */
  addReader(reader: object): void {
    this.#readers.add(reader);
  }

  removeReader(reader: object): void {
    this.#readers.delete(reader);
    if (this.#readers.size === 0) this.#clear();
  }

  record(purge: Purge): void {
    if (this.#readers.size === 0 || (purge.by !== 'tag' && purge.by !== 'all')) return;
    if (this.#recent.size >= GENERATION) {
      [this.#older, this.#knownSince] = [this.#recent, this.#recentSince];
      [this.#recent, this.#recentSince] = [new Map(), this.position];
    }
    this.#recent.set(purge.by === 'tag' ? purge.tag : EVERY_TAG, ++this.position);
  }

  hasAnySince(position: number, tags: readonly string[]): boolean {
    if (position === this.position || tags.length === 0) return false;
    if (position < this.#knownSince) return true;
    return tags.some((tag) => (this.#recent.get(tag) ?? this.#older.get(tag) ?? 0) > position);
  }

  #clear(): void {
    if (this.#knownSince === this.position) return;
    this.#recent.clear();
    this.#older.clear();
    this.#knownSince = this.#recentSince = this.position;
  }
}
