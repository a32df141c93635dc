import { Fill, type FillParts } from '../engine/fill.js';
import type { Chunk, Produced } from '../engine/produced.js';
import type { Visit } from '../engine/visit.js';
import { codingOf } from '../http/coding.js';
import { BODILESS_STATUSES } from '../http/content.js';
import { contentLength, type HeaderMap, joined, type ResponseHead } from '../http/headers.js';
import { isFeed } from '../http/storability.js';
import type { Entry } from '../memory/entry.js';
import { fnv } from '../support/strings.js';
import { BodyDigest } from './body-digest.js';

/** A whole response, as far as a dry run knows it. */
export interface Seen extends ResponseHead {
  /** Of its status, its body and its telling headers. Undefined if the body could not be read. */
  readonly digest: string | undefined;
  readonly length: number;
}

/** Most headers of a response differ harmlessly, or with its body. With another's value, these are wrong. */
const TELLING_HEADER = /^(location|content-language|access-control-allow-origin)$|[cx]srf|token|^x-user/;

/** A fill that is decided like any other, but takes a digest in place of the body, whether it is stored or not. */
export class DigestFill extends Fill {
  seen: Seen | undefined = undefined;
  /** What the entry that it replaces is charged. */
  readonly previousBytes: number;

  readonly #parts: FillParts;
  readonly #visit: Visit;
  /** Comes before the response is stored. */
  readonly #onWhole: () => void;
  #head: Produced | undefined = undefined;
  #digest: BodyDigest | undefined = undefined;
  #isEnded = false;
  #isOpen = true;
  #isCancelled = false;

  constructor(parts: FillParts, visit: Visit, previous: Entry | undefined, onWhole: () => void) {
    super(parts, visit, previous, {});
    this.previousBytes = previous?.bytes ?? 0;
    this.#parts = parts;
    this.#visit = visit;
    this.#onWhole = onWhole;
  }

  get sentHeaders(): HeaderMap {
    return this.#visit.sentHeaders;
  }

  override get wantsBody(): boolean {
    return this.#isOpen;
  }

  override head(produced: Produced): void {
    this.#head = produced;
    // The cache would have hidden the conditions, and got the page that a 304 stands for.
    const status = produced.status === 304 && !this.#visit.partial ? 200 : produced.status;
    // The handler of a hit would not have run, so its answer withdraws nothing.
    if (!this.#isCancelled) super.head({ ...produced, status, isBodyWithheld: true });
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
    this.#digest ??= new BodyDigest(codingOf(headers), this.#parts.fills.budget, contentLength(headers));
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

  #finish({ status, headers, outer }: Produced): void {
    const { fills, settings } = this.#parts;
    const { digest, length } = (this.#digest ?? new BodyDigest(undefined, fills.budget)).finish();
    let telling = 0;
    for (const name in headers) {
      if (TELLING_HEADER.test(name) && headers[name] !== outer[name])
        telling ^= fnv(`${name}:${headers[name]}`);
    }
    const isRead = digest !== undefined && status !== 304;
    this.seen = {
      status,
      headers,
      length,
      digest: isRead ? [status, telling, digest.slice(0, 16)].join() : undefined,
    };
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
