import type { Services } from '../engine/services.js';
import type { Coding } from '../http/coding.js';
import { codedEtag } from '../http/conditionals.js';
import { filterHeaders, mapOf } from '../http/content.js';
import { type HeaderList, joined } from '../http/headers.js';
import { survive } from '../options/callbacks.js';
import type { Entry } from './entry.js';
import { BUFFER_BYTES, COPY_BYTES, LIST_ITEM_BYTES } from './footprint.js';
import { encode } from './zlib.js';

/** A body in one coding, with its headers ready to send. */
export interface Copy {
  readonly headers: HeaderList;
  readonly body: Buffer;
}

/** A promise while the copy is being made; null if there will be none. */
export type Copies = Partial<Record<Coding, Copy | Promise<Copy | null> | null>>;

export function readyCopy(entry: Entry, coding: Coding | undefined): Copy | undefined {
  const copy = coding && entry.copies?.[coding];
  return copy && 'body' in copy ? copy : undefined;
}

/** Undefined unless there is a copy to wait for. The first to ask starts the work, and nobody starts it again. */
export function pendingCopy(
  services: Services,
  entry: Entry,
  coding: Coding,
): Promise<Copy | null> | undefined {
  entry.copies ??= {};
  if (entry.copies[coding] === undefined)
    entry.copies[coding] = makeCopy(services, entry, entry.copies, coding);
  const copy = entry.copies[coding];
  return copy && !('body' in copy) ? copy : undefined;
}

/** For an entry that is not stored yet, from bytes that are already encoded. */
export function attachCopy(entry: Entry, coding: Coding, body: Buffer): void {
  const copy = copyOf(entry, coding, body);
  entry.copies = { ...entry.copies, [coding]: copy };
  entry.bytes += bytesOf(copy);
}

async function makeCopy(
  services: Services,
  entry: Entry,
  copies: Copies,
  coding: Coding,
): Promise<Copy | null> {
  let copy: Copy | null = null;
  try {
    const body = await encode(entry.body, coding);
    if (body.length < entry.body.length) copy = copyOf(entry, coding, body);
    copies[coding] = copy && services.entries.grow(entry, bytesOf(copy)) ? copy : null;
  } catch (error) {
    copies[coding] = null;
    survive(error, services.settings.report);
  }
  return copy;
}

function copyOf(entry: Entry, coding: Coding, body: Buffer): Copy {
  const etag = joined(mapOf(entry.headers).etag);
  const headers = filterHeaders(
    entry.headers,
    (name) => !/^(etag|content-length|content-encoding)$/.test(name),
  );
  headers.push('Content-Encoding', coding, 'Content-Length', `${body.length}`);
  if (etag !== undefined) headers.push('ETag', codedEtag(etag, coding));
  return { headers, body };
}

/** Most of its headers are the entry's own strings. */
function bytesOf({ headers, body }: Copy): number {
  return COPY_BYTES + headers.length * LIST_ITEM_BYTES + BUFFER_BYTES + body.length;
}
