import type { Allowance } from './allowance.js';

const MAX_CONFLICTS = 96;
const ESSENTIAL_CONFLICTS = 24;
const CONFLICT_BYTES = 80;

/**
 * Pairs of requests that got different responses, where time cannot be the cause. A pair is kept as the suspects that
 * its requests differed in, one bit for each. A whole explanation has a suspect in every pair.
 */
export class Conflicts {
  readonly #allowance: Allowance;
  readonly #counts = new Map<bigint, number>();
  #room = 0;

  constructor(allowance: Allowance) {
    this.#allowance = allowance;
  }

  /** How many pairs differed in none of these suspects. */
  leftBy(suspects: bigint): number {
    let left = 0;
    for (const [differing, count] of this.#counts) if ((differing & suspects) === 0n) left += count;
    return left;
  }

  add(differing: bigint, count = 1): void {
    const known = this.#counts.get(differing);
    if (known !== undefined || this.#makeRoom(differing)) this.#counts.set(differing, (known ?? 0) + count);
  }

  /** The bit is about to stand for another suspect. */
  forget(suspect: bigint): void {
    for (const [differing, count] of [...this.#counts]) {
      if ((differing & suspect) === 0n) continue;
      this.#counts.delete(differing);
      this.add(differing & ~suspect, count);
    }
  }

  /** The fewer suspects a pair has, the more it says, so the pair with the most gives way. */
  #makeRoom(differing: bigint): boolean {
    if (this.#counts.size < this.#room) return true;
    if (
      this.#room < MAX_CONFLICTS &&
      this.#allowance.take(CONFLICT_BYTES, this.#room < ESSENTIAL_CONFLICTS)
    ) {
      this.#room++;
      return true;
    }
    let [vaguest, most] = [differing, bitsIn(differing)];
    for (const other of this.#counts.keys()) {
      const bits = bitsIn(other);
      if (bits > most) [vaguest, most] = [other, bits];
    }
    return this.#counts.delete(vaguest);
  }
}

function bitsIn(set: bigint): number {
  return set.toString(2).replaceAll('0', '').length;
}
