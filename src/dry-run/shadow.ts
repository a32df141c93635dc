import { NO_BYTES } from '../engine/reply.js';
import { digest } from '../http/digest.js';
import { Entry } from '../memory/entry.js';
import { BUFFER_BYTES, LIST_ITEM_BYTES } from '../memory/footprint.js';
import type { Traits } from './traits.js';

/** One response, and the request that got it. */
export interface Sample {
  readonly digest: string;
  readonly status: number;
  readonly traits: Traits;
}

/** The sample, its digest, and its place in the history. */
const SAMPLE_BYTES = 160;

/** Stands where a response would be stored, and is charged as that would be. It has no body, and no header's value. */
export class Shadow extends Entry {
  /** What a hit would get. Undefined until a body has been read. */
  first: Sample | undefined;
  /** The different responses that its requests have had, the latest first. */
  history: readonly Sample[];
  readonly #bareBytes: number;

  constructor(entry: Entry, first: Sample | undefined) {
    const { key, address, alias, vary, variant, status } = entry;
    super(
      { key, address, alias, vary, variant: hiddenVariant(variant) },
      {
        status,
        statusMessage: undefined,
        headers: [],
        edits: undefined,
        body: NO_BYTES,
        compressible: false,
      },
      entry,
    );
    this.first = first;
    this.history = first ? [first] : [];
    this.account = entry.account;
    this.#bareBytes = this.bytes - BUFFER_BYTES / 2;
  }

  /** The memory that it really takes, were this its history. */
  footprint(history: readonly Sample[] = this.history): number {
    const samples = this.first && !history.includes(this.first) ? [this.first, ...history] : history;
    return samples.reduce(
      (bytes, { traits }) => bytes + SAMPLE_BYTES + traits.length * LIST_ITEM_BYTES,
      this.#bareBytes,
    );
  }
}

export function hiddenVariant(variant: string): string {
  return variant && digest(variant);
}
