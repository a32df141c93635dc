import { type FileHandle, open } from 'node:fs/promises';
import type { DatedPurge } from '../../purge/purge.js';
import {
  type Codec,
  corrupt,
  decodeRecord,
  PURGE,
  RECORD_HEAD_BYTES,
  recordLength,
  verifyRecord,
} from '../record-format.js';
import { decodeHeader, type Extent, HEADER_BYTES, MANIFEST, type Manifest } from './layout.js';

/** Each read is a turn of the event loop, so this also bounds the work between two. */
const BLOCK_BYTES = 128 * 1024;

export interface SnapshotContents {
  readonly manifest: Manifest;
  readonly extent: Extent;
  readonly purges: DatedPurge[];
  entries<T>(codec: Codec<T>): AsyncIterable<T>;
  /** In place of `entries`: rejects if one is damaged. */
  verify(): Promise<void>;
}

/** Resolves to undefined if there is no file. Rejects, here or while entries are read, if it cannot be read. */
export async function readSnapshot<T>(
  path: string,
  use: (contents: SnapshotContents) => Promise<T>,
): Promise<T | undefined> {
  const file = await open(path, 'r').catch(unlessMissing);
  if (!file) return undefined;
  try {
    const { size } = await file.stat();
    // An empty file, such as `mktemp` leaves, holds nothing that could be lost.
    if (size === 0) return undefined;
    const extent = decodeHeader(await readInto(Buffer.alloc(Math.min(size, HEADER_BYTES)), file, 0), size);
    const purges: DatedPurge[] = [];
    for await (const record of records(file, extent.purges, extent.end))
      purges.push(decodeRecord(PURGE, record));

    const body = records(file, HEADER_BYTES, extent.purges);
    const manifest = decodeRecord(MANIFEST, (await body.next()).value ?? Buffer.alloc(0));
    async function* entries<Entry>(codec: Codec<Entry>): AsyncIterable<Entry> {
      for await (const record of body) yield decodeRecord(codec, record);
    }
    async function verify(): Promise<void> {
      for await (const record of body) verifyRecord(record);
    }
    return await use({ manifest, extent, purges, entries, verify });
  } finally {
    await file.close();
  }
}

export function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
  return undefined;
}

/** Each is valid until the next is asked for: a new buffer for each read would bring on full collections. */
async function* records(file: FileHandle, start: number, end: number): AsyncGenerator<Buffer, undefined> {
  let space: Buffer = Buffer.alloc(0);
  let block: Buffer = space;
  for (let position = start; position < end; ) {
    const load = async (length: number): Promise<void> => {
      if (position + length > end) throw corrupt('a record runs past the end');
      const wanted = Math.min(Math.max(length, BLOCK_BYTES), end - position);
      if (space.length < wanted) space = Buffer.allocUnsafeSlow(wanted);
      block = await readInto(space.subarray(0, wanted), file, position);
    };
    if (block.length < RECORD_HEAD_BYTES) await load(RECORD_HEAD_BYTES);
    const length = recordLength(block);
    if (block.length < length) await load(length);
    yield block.subarray(0, length);
    block = block.subarray(length);
    position += length;
  }
}

async function readInto(buffer: Buffer, file: FileHandle, position: number): Promise<Buffer> {
  const { length } = buffer;
  for (let filled = 0; filled < length; ) {
    const { bytesRead } = await file.read(buffer, filled, length - filled, position + filled);
    if (bytesRead === 0) throw corrupt('it is cut short');
    filled += bytesRead;
  }
  return buffer;
}
