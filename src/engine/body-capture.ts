import type { CaptureBudget } from '../memory/capture-budget.js';
import { unpooled } from '../support/buffers.js';
import type { Refusal } from '../telemetry/detail.js';
import type { Chunk } from './produced.js';

/** Small chunks share blocks of up to this size, since a buffer for each would cost far more than its bytes. */
const BLOCK_BYTES = 16_384;

/** What Node spends on each chunk that queues behind another for a slow client. */
const QUEUED_CHUNK_BYTES = 256;

const NO_BLOCK: Buffer = Buffer.alloc(0);

/** Collects a body within the limit for one entry, and charges it to the budget for all captures. */
export class BodyCapture {
  length = 0;
  /** The handler has ended the body. */
  isEnded = false;
  /** The limit that the body has outgrown. */
  overflow: Refusal | undefined = undefined;

  readonly #budget: CaptureBudget;
  readonly #maxBytes: number;
  #full: Buffer[] = [];
  #block: Buffer = NO_BLOCK;
  #used = 0;
  #isShared = false;
  #charged = 0;
  /** Bytes that may still be queued for the client. */
  #untaken = 0;
  #queueBytes = 0;
  #isReleased = false;

  constructor(budget: CaptureBudget, maxBytes: number) {
    this.#budget = budget;
    this.#maxBytes = maxBytes;
  }

  /** The limit that a body of this length would be over, as things stand. Nothing is set aside for it. */
  limitFor(length: number): Refusal | undefined {
    if (length > this.#maxBytes) return 'max-entry-bytes';
    const total = length + this.#queueBytes;
    return this.#budget.hasRoom(total - this.#charged, total) ? undefined : 'capture-limit';
  }

  /** Returns a copy of the chunk, since the handler is free to reuse the original. */
  add(chunk: Chunk): Buffer | undefined {
    const size = typeof chunk === 'string' ? Buffer.byteLength(chunk) : chunk.length;
    this.overflow ??= this.limitFor(this.length + size);
    if (this.overflow) return undefined;
    if (this.#used + size > this.#block.length) this.#startBlock(size);
    const copy =
      size === this.#block.length ? this.#block : this.#block.subarray(this.#used, this.#used + size);
    if (typeof chunk === 'string') copy.write(chunk);
    else copy.set(chunk);
    this.#used += size;
    this.length += size;
    if (this.#untaken > 0) this.#queueBytes += QUEUED_CHUNK_BYTES;
    this.#untaken += size;
    this.#charge(this.length + this.#queueBytes);
    return copy;
  }

  bytes(): Buffer {
    if (this.#full.length === 0) return this.#block;
    const whole = unpooled([...this.#full, this.#block.subarray(0, this.#used)], this.length);
    [this.#full, this.#block, this.#used] = [[], whole, whole.length];
    return whole;
  }

  /** The client has taken all that has come so far, or has left. */
  taken(): void {
    this.#untaken = 0;
    this.#queueBytes = 0;
    this.#charge(this.#isReleased ? 0 : this.length);
  }

  /** Gives the memory back to the budget, except for bytes that are still queued for the client. */
  release(): void {
    this.#charge(0);
    this.#isReleased = true;
    [this.#full, this.#block] = [[], NO_BLOCK];
    this.#charge(this.#untaken + this.#queueBytes);
  }

  /** The first block is exactly as large as its chunk, so that a body that comes whole is copied once. */
  #startBlock(size: number): void {
    if (this.#used > 0) this.#full.push(this.#block.subarray(0, this.#used));
    // Blocks double along a run of small chunks, so that little of the last is wasted.
    const previous = this.#isShared ? this.#block.length : 0;
    this.#isShared = size * 8 <= BLOCK_BYTES;
    this.#block = Buffer.allocUnsafeSlow(
      this.#isShared ? Math.max(size, Math.min(previous * 2, BLOCK_BYTES)) : size,
    );
    this.#used = 0;
  }

  #charge(bytes: number): void {
    if (this.#isReleased) this.#budget.held += bytes - this.#charged;
    else this.#budget.captured += bytes - this.#charged;
    this.#charged = bytes;
  }
}
