import type { Refusal } from '../telemetry/detail.js';
import type { Fills } from './fills.js';

/** Collects a body within the limit for one entry and the limit for all captures. */
export class BodyCapture {
  readonly #fills: Fills;
  readonly #maxBytes: number;
  readonly #declared: number | undefined;
  readonly #chunks: Buffer[] = [];
  #received = 0;
  #reserved = 0;

  constructor(fills: Fills, maxBytes: number, declared: number | undefined) {
    this.#fills = fills;
    this.#maxBytes = maxBytes;
    this.#declared = declared;
  }

  /** All that was declared has come. The client may now leave before the handler calls `end`. */
  get isFull(): boolean {
    return this.#received === this.#declared;
  }

  /** Claims room for the declared length, so that a limit is known while the head can still name it. */
  open(): Refusal | undefined {
    return this.#reserve(this.#declared ?? 0);
  }

  add(chunk: Uint8Array): Refusal | undefined {
    this.#received += chunk.length;
    if (this.#received > (this.#declared ?? Infinity)) return 'incomplete';
    const refusal = this.#reserve(this.#received);
    // Copied, because its owner may use it again.
    if (!refusal && chunk.length > 0) this.#chunks.push(unpooled([chunk], chunk.length));
    return refusal;
  }

  /** Undefined if it is shorter than was declared. */
  finish(): Buffer | undefined {
    if (this.#received < (this.#declared ?? 0)) return undefined;
    return this.#chunks.length === 1 ? this.#chunks[0] : unpooled(this.#chunks, this.#received);
  }

  release(): void {
    this.#fills.release(this.#reserved);
    this.#reserved = 0;
    this.#chunks.length = 0;
  }

  #reserve(total: number): Refusal | undefined {
    if (total > this.#maxBytes) return 'max-entry-bytes';
    if (total <= this.#reserved) return undefined;
    if (!this.#fills.reserve(total - this.#reserved)) return 'capture-limit';
    this.#reserved = total;
    return undefined;
  }
}

/** A small `Buffer` is usually a view of an 8 kB pool, all of which it would keep alive. */
export function unpooled(chunks: readonly Uint8Array[], length: number): Buffer {
  const buffer = Buffer.allocUnsafeSlow(length);
  let offset = 0;
  for (const chunk of chunks) {
    buffer.set(chunk, offset);
    offset += chunk.length;
  }
  return buffer;
}
