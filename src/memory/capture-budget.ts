/** Slow clients must not stop all storing, so a body under this share of the budget does not wait for them. */
const SMALL_SHARE = 1 / 256;

/** The memory that bodies outside the store may take together. */
export class CaptureBudget {
  /** Bytes that fills under way have collected. */
  captured = 0;
  /** Bytes that only a slow client keeps in memory. */
  held = 0;
  readonly #maxBytes: number;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** Whether a capture may grow by `added` bytes, to `total`. */
  hasRoom(added: number, total: number): boolean {
    const held = total <= this.#maxBytes * SMALL_SHARE ? 0 : this.held;
    return this.captured + held + added <= this.#maxBytes;
  }
}
