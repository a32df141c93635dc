/** The memory that evidence may take, on all routes together. */
export class Allowance {
  used = 0;
  readonly #maxBytes: number;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  take(bytes: number): boolean {
    if (this.used + bytes > this.#maxBytes) return false;
    this.used += bytes;
    return true;
  }
}
