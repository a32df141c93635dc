import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { DatedPurge } from '../../purge/purge.js';
import { nextTurn } from '../../support/timers.js';
import { encodeRecord, PURGE } from '../record-format.js';
import { type Extent, encodeHeader, HEADER_BYTES } from './layout.js';

/** Each write is a turn of the event loop, so this also bounds the work between two. */
const BATCH_BYTES = 256 * 1024;
/** Records that were left out take time and no bytes, so they need a bound of their own. */
const TURN_RECORDS = 250;

export const OWNER_ONLY = 0o600;

/** The next snapshot, in a file beside the current one until it is complete. */
export class NextSnapshot {
  readonly #path: string;
  readonly #file: FileHandle;
  #length = HEADER_BYTES;

  private constructor(path: string, file: FileHandle) {
    this.#path = path;
    this.#file = file;
  }

  static async create(path: string): Promise<NextSnapshot> {
    await rm(temporaryPath(path), { force: true });
    return new NextSnapshot(path, await open(temporaryPath(path), 'wx', OWNER_ONLY));
  }

  /** The bytes written so far. */
  get length(): number {
    return this.#length;
  }

  async write(records: Iterable<Buffer[]>): Promise<void> {
    let batch: Buffer[] = [];
    let bytes = 0;
    let count = 0;
    for (const parts of records) {
      if (++count % TURN_RECORDS === 0) await nextTurn();
      batch.push(...parts);
      for (const part of parts) bytes += part.length;
      if (bytes < BATCH_BYTES) continue;
      this.#length = await writeAt(this.#file, batch, this.#length);
      batch = [];
      bytes = 0;
    }
    this.#length = await writeAt(this.#file, batch, this.#length);
    await this.#file.datasync();
  }

  /** Adds the purges that were made while it was written, and puts it in the current one's place. */
  async publish(purges: readonly DatedPurge[]): Promise<Extent> {
    const extent = await extend(this.#file, { purges: this.#length, end: this.#length }, purges);
    await this.#file.close();
    await rename(temporaryPath(this.#path), this.#path);
    await syncDirectory(this.#path);
    return extent;
  }

  async discard(): Promise<void> {
    await Promise.allSettled([this.#file.close(), rm(temporaryPath(this.#path), { force: true })]);
  }
}

export async function appendPurges(
  path: string,
  extent: Extent,
  purges: readonly DatedPurge[],
): Promise<Extent> {
  const file = await open(path, 'r+');
  try {
    return await extend(file, extent, purges);
  } finally {
    await file.close();
  }
}

/** Makes a rename or a removal outlast a power cut. Windows cannot open a directory, and does not need to. */
export async function syncDirectory(path: string): Promise<void> {
  const directory = await open(dirname(path), 'r').catch(() => undefined);
  await directory?.sync().catch(() => {});
  await directory?.close();
}

/** The header is written last, so that a crash leaves the file as it was. */
async function extend(file: FileHandle, extent: Extent, purges: readonly DatedPurge[]): Promise<Extent> {
  const records = purges.flatMap((purge) => encodeRecord(PURGE, purge));
  const extended = { purges: extent.purges, end: await writeAt(file, records, extent.end) };
  await file.datasync();
  await writeAt(file, [encodeHeader(extended)], 0);
  await file.datasync();
  return extended;
}

/** Returns the position after. A disk that fills up first takes part of a write, and only then refuses one. */
async function writeAt(file: FileHandle, parts: Buffer[], position: number): Promise<number> {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  if (length === 0) return position;
  const { bytesWritten } = await file.writev(parts, position);
  if (bytesWritten === length) return position + length;
  return writeAt(file, [Buffer.concat(parts).subarray(bytesWritten)], position + bytesWritten);
}

function temporaryPath(path: string): string {
  return `${path}.tmp`;
}
