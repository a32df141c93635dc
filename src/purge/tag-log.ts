/** Each generation holds this many tags. Work that outlasts two of them is taken to be purged. */
const GENERATION = 10_000;

/** The tags that were purged of late, for work that learns its own tags only after it has begun. */
export class TagLog {
  /** How many tags have been purged so far. Work notes it when it begins. */
  position = 0;
  #recent = new Map<string, number>();
  #older = new Map<string, number>();
  #recentSince = 0;
  #knownSince = 0;

  add(tag: string): void {
    if (this.#recent.size >= GENERATION) {
      [this.#older, this.#knownSince] = [this.#recent, this.#recentSince];
      [this.#recent, this.#recentSince] = [new Map(), this.position];
    }
    this.#recent.set(tag, ++this.position);
  }

  hasAnySince(position: number, tags: readonly string[]): boolean {
    if (position === this.position || tags.length === 0) return false;
    if (position < this.#knownSince) return true;
    return tags.some((tag) => (this.#recent.get(tag) ?? this.#older.get(tag) ?? 0) > position);
  }

  /** For when no work is under way. */
  clear(): void {
    if (this.#knownSince === this.position) return;
    this.#recent.clear();
    this.#older.clear();
    this.#knownSince = this.#recentSince = this.position;
  }
}
