import {
  CODINGS,
  codingOf,
  type Decodable,
  isDecodable,
  isWorthCompressing,
  mayTransform,
} from '../http/coding.js';
import { etagFor, hasValidator, weakened } from '../http/conditionals.js';
import type { Content } from '../http/content.js';
import { BODILESS_STATUSES, filterHeaders, withHeader } from '../http/content.js';
import { formatDate } from '../http/date.js';
import { NO_LIFETIME } from '../http/freshness.js';
import { contentLength, type HeaderMap, joined, namesIn, storedHeaderFilter } from '../http/headers.js';
import { NO_VARY, variantOf, varyNames, withVary } from '../http/vary.js';
import { attachCopy, readyCopy } from '../memory/copies.js';
import { Entry, type Stored, type Terms } from '../memory/entry.js';
import { decode } from '../memory/zlib.js';
import type { Settings } from '../options/cache.js';
import type { Refusal } from '../telemetry/detail.js';
import type { Produced } from './produced.js';
import type { Visit } from './visit.js';

const ACCEPT_ENCODING = 'accept-encoding';
const BY_CODING: readonly string[] = ['Accept-Encoding'];

/** A response on its way to becoming an entry: for the store, or, without terms, only for those who wait. */
export class Draft {
  readonly produced: Produced;
  terms: Terms | undefined;
  /** The length that the body must have, if the head says. */
  readonly declaredLength: number | undefined;
  /** Set once the whole body has come. */
  body: Buffer | undefined;

  readonly #visit: Visit;
  readonly #settings: Settings;
  readonly #content: Content;
  /** The entry that a 304 confirmed. */
  readonly #confirmed: Entry | undefined;
  /** The handler's content coding, if the body is to be decoded before it is stored. */
  readonly #coding: Decodable | undefined;
  /** Whether hits may get compressed copies. Undefined until asked, by when the body's length may be known. */
  #isCompressible: boolean | undefined;
  /** Whether one entry serves every `Accept-Encoding`. */
  readonly #servesAllCodings: boolean;
  readonly #vary: string[];
  #etag: string | undefined = undefined;

  constructor(
    visit: Visit,
    settings: Settings,
    produced: Produced,
    terms: Terms | undefined,
    confirmed?: Entry,
  ) {
    const { status, headers, outer } = produced;
    this.produced = produced;
    this.terms = terms;
    const isEmpty = BODILESS_STATUSES.has(status) || produced.thrown !== undefined || produced.isBodyWithheld;
    this.declaredLength = isEmpty ? 0 : contentLength(headers);
    this.body = confirmed?.body;
    this.#visit = visit;
    this.#settings = settings;
    this.#content = produced.content();
    this.#confirmed = confirmed;
    this.#vary = namesIn(headers.vary);
    if (confirmed) this.#vary.push(...confirmed.vary);

    const coding = codingOf(headers);
    const mayRecode =
      visit.route.compress && mayTransform(headers) && outer['content-encoding'] === undefined;
    if (coding === undefined) {
      const isOuterVary =
        !this.#vary.includes(ACCEPT_ENCODING) || namesIn(outer.vary).includes(ACCEPT_ENCODING);
      this.#coding = undefined;
      this.#isCompressible = mayRecode && confirmed?.compressible;
      this.#servesAllCodings = mayRecode || isOuterVary;
    } else {
      this.#coding = mayRecode && !confirmed && isDecodable(coding) ? coding : undefined;
      this.#isCompressible = this.#coding !== undefined;
      this.#servesAllCodings = this.#isCompressible;
      // A body that stays encoded must reach only clients that sent the same `Accept-Encoding`.
      this.#vary.push(ACCEPT_ENCODING);
    }
  }

  get #compressible(): boolean {
    this.#isCompressible ??= isWorthCompressing(
      this.produced.headers,
      this.declaredLength ?? this.body?.length,
    );
    return this.#isCompressible;
  }

  /** What hits will vary on beyond what the handler said, so that the miss can say the same. */
  get addedVary(): readonly string[] {
    const isListed = this.#visit.vary.some((name) => name.toLowerCase() === ACCEPT_ENCODING);
    return this.#compressible && !isListed ? BY_CODING : NO_VARY;
  }

  /** For a stored response that has no validator, once its body is known. */
  get addedEtag(): string | undefined {
    const { status, headers } = this.produced;
    if (!this.body || !this.terms || status !== 200 || hasValidator(headers)) return undefined;
    this.#etag ??= this.#coding ? weakened(etagFor(this.body)) : etagFor(this.body);
    return this.#etag;
  }

  /** Adds the names in `Vary`, whether the handler or outer middleware set them. */
  noteVary(headers: HeaderMap): void {
    for (const name of namesIn(headers.vary)) if (!this.#vary.includes(name)) this.#vary.push(name);
  }

  /** A promise only if the body has to be decoded first. */
  finish(): Entry | Promise<Entry | Refusal> {
    const body = this.body as Buffer;
    const coding = this.#coding;
    if (!coding || this.produced.isBodyWithheld) return this.entryWith(body);
    return decode(body, coding, this.#settings.maxEntryBytes).then(
      (decoded) => {
        const entry = this.entryWith(decoded);
        if (coding !== 'deflate') attachCopy(entry, coding, body);
        return entry;
      },
      (error: NodeJS.ErrnoException) =>
        error.code === 'ERR_BUFFER_TOO_LARGE' ? 'max-entry-bytes' : 'incomplete',
    );
  }

  entryWith(body: Buffer): Entry {
    const { key, address, alias, headers } = this.#visit;
    const names = this.#vary.filter((name) => name !== ACCEPT_ENCODING || !this.#servesAllCodings);
    const vary = varyNames([...names, ...this.#visit.vary]);
    const entry = new Entry(
      { key, address, alias, vary, variant: variantOf(vary, headers) },
      this.#stored(body),
      this.terms ?? unstoredTerms(this.#settings.clock.now()),
    );
    if (this.#confirmed) entry.renewals = this.#confirmed.renewals + 1;
    if (!this.#confirmed || !this.#compressible) return entry;
    for (const coding of CODINGS) {
      const copy = readyCopy(this.#confirmed, coding);
      if (copy) attachCopy(entry, coding, copy.body);
    }
    return entry;
  }

  /** What a hit sends: no hop-by-hop headers, cookies or tokens, and the length that the body turned out to have. */
  #stored(body: Buffer): Stored {
    const seen = this.produced.headers;
    const { status, statusMessage, edits } = this.#content;
    const isEndToEnd = storedHeaderFilter(seen);
    const mayStore = (name: string): boolean =>
      isEndToEnd(name) && !this.#visit.privacy.isResponseToken(name);
    const isOutdated = (name: string): boolean =>
      name === 'age' ||
      name === 'content-length' ||
      (name === 'content-encoding' && this.#coding !== undefined);

    let headers = filterHeaders(this.#content.headers, (name) => mayStore(name) && !isOutdated(name));
    if (!BODILESS_STATUSES.has(status)) headers.push('Content-Length', `${body.length}`);
    if (seen.date === undefined) headers.push('Date', formatDate(this.#settings.clock.wall()));
    if (this.addedEtag) headers.push('ETag', this.addedEtag);
    // The handler's tag was for the encoded bytes.
    if (this.#coding && seen.etag) headers = withHeader(headers, 'ETag', weakened(joined(seen.etag) ?? ''));
    if (this.#compressible || this.#visit.vary.length > 0) {
      const own = seen.vary === this.produced.outer.vary ? undefined : seen.vary;
      const vary = withVary(own, this.#visit.vary.concat(this.addedVary));
      if (own === undefined) headers.push('Vary', vary);
      else headers = withHeader(headers, 'Vary', vary);
    }
    return {
      status,
      statusMessage,
      headers,
      edits: edits && { appended: filterHeaders(edits.appended, mayStore), removed: edits.removed },
      body,
      compressible: this.#compressible,
    };
  }
}

function unstoredTerms(now: number): Terms {
  return {
    bornAt: now,
    lifetime: NO_LIFETIME,
    publicLifetime: undefined,
    permanent: false,
    canRevalidate: false,
    tags: [],
    cost: 0,
  };
}
