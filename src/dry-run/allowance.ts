/** The memory that evidence may take, on all routes together. */
export class Allowance {
  used = 0;
  readonly #maxBytes: number;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** What is not essential gets only a quarter of it, so that noisy routes leave some to the others. */
  take(bytes: number, isEssential: boolean): boolean {
    if (this.used + bytes > this.#maxBytes / (isEssential ? 1 : 4)) return false;
    this.used += bytes;
    return true;
  }
}
