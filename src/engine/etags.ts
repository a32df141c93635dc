import { splitOrigin } from '../http/address.js';
import { splitOutsideQuotes } from '../http/cache-control.js';
import { opaque, uncodedEtag } from '../http/conditionals.js';
import { mapOf } from '../http/content.js';
import type { HeaderMap } from '../http/headers.js';
import { joined } from '../http/headers.js';
import { SAFE_METHODS } from '../http/invalidation.js';
import type { Entries } from '../memory/entries.js';
import { urlPurge } from '../purge/purge.js';
import { ownString } from '../support/strings.js';
import { setRequestHeader } from './conditions.js';
import type { Visit } from './visit.js';

const MAX_NOTED = 1000;
const LONGEST_NOTED = 256;
const MAX_ENTRIES_SEARCHED = 100;

/**
 * A compressed copy has an ETag that the handler never gave. When a write names that ETag in `If-Match`, the
 * handler's own is put back, so that the handler recognises it.
 */
export class HandlerEtags {
  readonly #entries: Entries;
  /** The handler's latest tags that could be taken for a copy's, or that the cache has weakened. */
  readonly #noted = new Set<string>();

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  note(response: HeaderMap): void {
    const etag = joined(response.etag);
    if (etag === undefined || etag.length > LONGEST_NOTED) return;
    const isWeakened = response['content-encoding'] !== undefined && etag === opaque(etag);
    if (!isWeakened && uncodedEtag(etag) === etag) return;
    this.#noted.delete(etag);
    this.#noted.add(ownString(etag));
    if (this.#noted.size > MAX_NOTED) this.#noted.delete(this.#noted.values().next().value as string);
  }

  restore({ request, method, url, outer }: Visit): void {
    const wanted = joined(request.headers['if-match']);
    if (wanted === undefined || SAFE_METHODS.has(method) || outer) return;
    const tags = splitOutsideQuotes(wanted).map((tag) => tag.trim());
    const stored = tags.some((tag) => uncodedEtag(tag) !== tag) ? this.#storedAt(url) : [];
    const restored = tags.map((tag) =>
      this.#noted.has(tag) || stored.includes(tag) ? tag : this.#originalOf(tag),
    );
    if (restored.some((tag, i) => tag !== tags[i]))
      setRequestHeader(request, 'if-match', restored.join(', '));
  }

  #originalOf(tag: string): string {
    const uncoded = uncodedEtag(tag);
    return this.#noted.has(opaque(uncoded)) ? opaque(uncoded) : uncoded;
  }

  /** An entry from a tier has not passed `note`. */
  #storedAt(url: string): (string | undefined)[] {
    const tags: (string | undefined)[] = [];
    for (const { headers } of this.#entries.near(urlPurge(splitOrigin(url).rest, ''))) {
      if (tags.push(joined(mapOf(headers).etag)) === MAX_ENTRIES_SEARCHED) break;
    }
    return tags;
  }
}
