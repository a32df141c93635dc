import { createHash, type Hash, hash } from 'node:crypto';
import { BodyCapture } from '../engine/body-capture.js';
import type { Chunk } from '../engine/produced.js';
import { isDecodable } from '../http/coding.js';
import type { CaptureBudget } from '../memory/capture-budget.js';
import { decodeAtOnce } from '../memory/zlib.js';

/** Decoding holds up the event loop, so a body that is larger than this once decoded is not compared. */
const LARGEST_DECODED = 1024 * 1024;

export interface Digested {
  /** Undefined for a body that could not be decoded. */
  readonly digest: string | undefined;
  readonly length: number;
}

/** Digests a body as it passes. A compressed one is held until its end, so that all its codings have one digest. */
export class BodyDigest {
  /** As written. */
  length = 0;
  readonly #coding: string | undefined;
  readonly #declaredLength: number | undefined;
  /** The digest itself for a body that came in one piece, which is far quicker to take. */
  #hash: Hash | string | undefined = undefined;
  readonly #coded: BodyCapture | undefined;

  constructor(coding: string | undefined, budget: CaptureBudget, declaredLength?: number) {
    this.#declaredLength = declaredLength;
    this.#coding = coding;
    this.#coded = coding === undefined ? undefined : new BodyCapture(budget, LARGEST_DECODED);
  }

  add(chunk: Chunk): void {
    this.length += Buffer.byteLength(chunk);
    if (this.#coded) this.#coded.add(chunk);
    else if (!this.#hash && this.length === this.#declaredLength) this.#hash = hashOf(chunk);
    else if (typeof this.#hash !== 'string') this.#hash = (this.#hash ?? createHash('sha256')).update(chunk);
  }

  finish(): Digested {
    const decoded = this.#decoded();
    const digest = this.#coded ? decoded && hashOf(decoded) : this.#plainDigest();
    // Mostly it is too large to decode.
    const isLarger = digest === undefined && isDecodable(this.#coding ?? '') && this.length > 0;
    return { digest, length: decoded?.length ?? Math.max(this.length, isLarger ? LARGEST_DECODED : 0) };
  }

  release(): void {
    this.#coded?.release();
    this.#coded?.taken();
  }

  #plainDigest(): string {
    return typeof this.#hash === 'object' ? this.#hash.digest('base64url') : (this.#hash ?? hashOf(''));
  }

  #decoded(): Buffer | undefined {
    const [coded, coding] = [this.#coded, this.#coding];
    if (!coded || coded.overflow || coding === undefined || !isDecodable(coding)) return undefined;
    return decodeAtOnce(coded.bytes().subarray(0, coded.length), coding, LARGEST_DECODED);
  }
}

function hashOf(body: Chunk): string {
  return hash('sha256', body, 'base64url');
}
