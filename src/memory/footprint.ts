import type { HeaderValue } from '../http/headers.js';

// What V8 spends, in bytes, on a 64-bit build. Hash tables are between a quarter full and full.

/** The entry, its address and lifetime, its lists, and its place in the table. */
export const ENTRY_BYTES = 560;
/** A `Buffer` with its own `ArrayBuffer`, on the heap and off it. */
export const BUFFER_BYTES = 200;

/** About what a short URL adds to the purge index. */
export const INDEX_BYTES = 120;
/** A key that the policy remembers after its eviction. */
export const GHOST_BYTES = 90;
/** A compressed copy, with the three headers that are its own. */
export const COPY_BYTES = 350;
export const LIST_ITEM_BYTES = 8;

const STRING_BYTES = 24;

const TWO_BYTE = /[\u0100-\uffff]/;

export function textBytes(texts: readonly HeaderValue[]): number {
  let bytes = 0;
  for (const text of texts) {
    bytes +=
      STRING_BYTES +
      (typeof text === 'string' ? text.length * (TWO_BYTE.test(text) ? 2 : 1) : textBytes(text));
  }
  return bytes;
}

/** Node lets no character that takes two bytes into a header. */
export function headerBytes(headers: readonly HeaderValue[]): number {
  let bytes = 0;
  for (const text of headers)
    bytes += STRING_BYTES + (typeof text === 'string' ? text.length : headerBytes(text));
  return bytes;
}
