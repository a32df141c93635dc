import { createHash, type Hash } from 'node:crypto';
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
  readonly #hash: Hash = createHash('sha256');
  readonly #coded: BodyCapture | undefined;

  constructor(coding: string | undefined, budget: CaptureBudget) {
    this.#coding = coding;
    this.#coded = coding === undefined ? undefined : new BodyCapture(budget, LARGEST_DECODED);
  }

  add(chunk: Chunk): void {
    this.length += Buffer.byteLength(chunk);
    if (this.#coded) this.#coded.add(chunk);
    else this.#hash.update(chunk);
  }

  finish(): Digested {
    const decoded = this.#decoded();
    if (decoded) this.#hash.update(decoded);
    const digest = this.#coded && !decoded ? undefined : this.#hash.digest('base64url');
    // Mostly it is too large to decode.
    const isLarger = digest === undefined && isDecodable(this.#coding ?? '') && this.length > 0;
    return { digest, length: decoded?.length ?? Math.max(this.length, isLarger ? LARGEST_DECODED : 0) };
  }

  release(): void {
    this.#coded?.release();
    this.#coded?.taken();
  }

  #decoded(): Buffer | undefined {
    const [coded, coding] = [this.#coded, this.#coding];
    if (!coded || coded.overflow || coding === undefined || !isDecodable(coding)) return undefined;
    return decodeAtOnce(coded.bytes().subarray(0, coded.length), coding, LARGEST_DECODED);
  }
}
