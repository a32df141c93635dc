import type { Coding } from '../http/coding.js';
import { codedEtag } from '../http/conditionals.js';
import { filterHeaders, mapOf } from '../http/content.js';
import { joined } from '../http/headers.js';
import type { Report } from '../support/report.js';
import { survive } from '../support/report.js';
import { within } from '../support/timers.js';
import type { Entries } from './entries.js';
import type { Copies, Copy, Entry } from './entry.js';
import { BUFFER_BYTES, COPY_BYTES, LIST_ITEM_BYTES } from './footprint.js';
import { encode, isZlibFree } from './zlib.js';

/** How long after the work on a copy began that hits still wait for it. */
const LONGEST_WAIT_MS = 200;

/** Makes each compressed copy once, when a request first wants it. */
export class Compressor {
  readonly #entries: Entries;
  readonly #report: Report;

  constructor(entries: Entries, report: Report) {
    this.#entries = entries;
    this.#report = report;
  }

  /**
   * Undefined unless there is a compressed copy worth waiting for. While other copies are being made, this one is
   * left to a later request.
   */
  request(entry: Entry, coding: Coding): Promise<Copy | undefined> | undefined {
    entry.copies ??= {};
    const { copies } = entry;
    if (copies[coding] === undefined && isZlibFree())
      copies[coding] = within(LONGEST_WAIT_MS, this.#make(entry, copies, coding));
    const copy = copies[coding];
    return copy && !('body' in copy) ? copy : undefined;
  }

  async #make(entry: Entry, copies: Copies, coding: Coding): Promise<Copy | undefined> {
    let copy: Copy | undefined;
    try {
      const body = await encode(entry.body, coding);
      if (body.length < entry.body.length) copy = copyOf(entry, coding, body);
      copies[coding] = copy && this.#entries.grow(entry, bytesOf(copy)) ? copy : null;
    } catch (error) {
      copies[coding] = null;
      survive(error, this.#report);
    }
    return copy;
  }
}

export function readyCopy(entry: Entry, coding: Coding | undefined): Copy | undefined {
  const copy = coding && entry.copies?.[coding];
  return copy && 'body' in copy ? copy : undefined;
}

/** For an entry that is not stored yet, from bytes that are already encoded. */
export function attachCopy(entry: Entry, coding: Coding, body: Buffer): void {
  const copy = copyOf(entry, coding, body);
  entry.copies = { ...entry.copies, [coding]: copy };
  entry.bytes += bytesOf(copy);
}

function copyOf(entry: Entry, coding: Coding, body: Buffer): Copy {
  const etag = joined(mapOf(entry.headers).etag);
  const headers = filterHeaders(
    entry.headers,
    (name) => !/^(etag|content-length|content-encoding)$/.test(name),
  );
  headers.push('Content-Encoding', coding, 'Content-Length', `${body.length}`);
  if (etag !== undefined) headers.push('ETag', codedEtag(etag, coding));
  return { headers, body, headText: undefined, isChecked: false };
}

/** Most of a copy's headers are the entry's own strings, and are not charged again. */
function bytesOf({ headers, body }: Copy): number {
  return COPY_BYTES + headers.length * LIST_ITEM_BYTES + BUFFER_BYTES + body.length;
}
