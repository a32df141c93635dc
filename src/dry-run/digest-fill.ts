import { Fill, type FillParts } from '../engine/fill.js';
import type { Chunk, Produced } from '../engine/produced.js';
import type { Visit } from '../engine/visit.js';
import { codingOf } from '../http/coding.js';
import { BODILESS_STATUSES } from '../http/content.js';
import { contentLength, joined, type ResponseHead } from '../http/headers.js';
import { isFeed } from '../http/storability.js';
import type { Entry } from '../memory/entry.js';
import { fnv } from '../support/strings.js';
import { BodyDigest } from './body-digest.js';

/** A whole response, as far as a dry run knows it. */
export interface Seen extends ResponseHead {
  /** Of its status, its `Location` and its body. Undefined if the body could not be read. */
  readonly digest: string | undefined;
  readonly length: number;
}

/** A fill that is decided like any other, but takes a digest in place of the body, whether it is stored or not. */
export class DigestFill extends Fill {
  seen: Seen | undefined = undefined;

  readonly #parts: FillParts;
  readonly #visit: Visit;
  /** Comes before the response is stored. */
  readonly #onWhole: () => void;
  #head: ResponseHead | undefined = undefined;
  #digest: BodyDigest | undefined = undefined;
  #isEnded = false;
  #isOpen = true;
  #isCancelled = false;

  constructor(parts: FillParts, visit: Visit, previous: Entry | undefined, onWhole: () => void) {
    super(parts, visit, previous, {});
    this.#parts = parts;
    this.#visit = visit;
    this.#onWhole = onWhole;
  }

  override get wantsBody(): boolean {
    return this.#isOpen;
  }

  override head(produced: Produced): void {
    this.#head = produced;
    // The handler would not have run, so its answer withdraws nothing.
    if (!this.#isCancelled) super.head({ ...produced, isBodyWithheld: true });
    if (isFeed(produced.headers) && this.state === 'ended') this.#close();
    if ((contentLength(produced.headers) ?? 0) > this.#parts.settings.maxEntryBytes) this.#overflow();
    this.#advance();
  }

  override write(chunk: Chunk): undefined {
    if (!this.#isOpen || BODILESS_STATUSES.has(this.#head?.status ?? 200)) return;
    // Inner hooks may hold the head back until after the first chunk.
    const headers = this.#head?.headers ?? {
      'content-encoding': joined(this.#visit.response.getHeader('content-encoding')),
    };
    this.#digest ??= new BodyDigest(codingOf(headers), this.#parts.fills.budget);
    if (this.#digest.length + chunk.length > this.#parts.settings.maxEntryBytes) this.#overflow();
    else this.#digest.add(chunk);
    this.#advance();
  }

  override end(): void {
    this.#isEnded = true;
    this.#advance();
  }

  override cancel(): void {
    this.#isCancelled = true;
    super.cancel();
  }

  override abort(): void {
    this.#close();
    super.abort();
  }

  #advance(): void {
    const head = this.#head;
    if (!this.#isOpen || !head) return;
    const length = this.#digest?.length ?? 0;
    const isEmpty = BODILESS_STATUSES.has(head.status) || this.#visit.method === 'HEAD';
    const declared = isEmpty ? undefined : contentLength(head.headers);
    if (!this.#isEnded && (length === 0 || length !== declared)) return;
    if (length === (declared ?? length) && !this.#visit.isGone) this.#finish(head);
    else this.abort();
  }

  #finish({ status, headers }: ResponseHead): void {
    const { fills, settings } = this.#parts;
    const { digest, length } = (this.#digest ?? new BodyDigest(undefined, fills.budget)).finish();
    const location = fnv(joined(headers.location) ?? '');
    this.seen = { status, headers, length, digest: digest && [status, location, digest.slice(0, 16)].join() };
    this.#onWhole();
    if (length > settings.maxEntryBytes) this.#overflow();
    super.end();
    this.#close();
  }

  #overflow(): void {
    this.#close();
    this.drop('max-entry-bytes');
  }

  #close(): void {
    this.#isOpen = false;
    this.#digest?.release();
  }
}
