import { open, readFile, rm, stat } from 'node:fs/promises';
import type { DatedPurge } from '../../purge/purge.js';
import { decodeRecord, encodeRecord, PURGE, recordLength } from '../record-format.js';
import { unlessMissing } from './reader.js';
import { OWNER_ONLY, syncDirectory } from './writer.js';

/** Past this nothing more is added, and the file stands for a purge of everything. */
const MAX_BYTES = 1024 * 1024;

export interface Strays {
  /** Undefined if some are lost, so that nothing in the snapshot can be trusted. */
  readonly purges: DatedPurge[] | undefined;
  /** Removes the file, unless more has been added to it since. */
  discard(): Promise<void>;
}

/** For a process that may not write to the snapshot: leaves its purges beside it, for whoever loads it next. */
export async function leavePurges(snapshotPath: string, purges: readonly DatedPurge[]): Promise<void> {
  const file = await open(pathOf(snapshotPath), 'a', OWNER_ONLY);
  try {
    if ((await file.stat()).size >= MAX_BYTES) return;
    await file.appendFile(Buffer.concat(purges.flatMap((purge) => encodeRecord(PURGE, purge))));
    await file.datasync();
  } finally {
    await file.close();
  }
  await syncDirectory(snapshotPath);
}

export async function findPurges(snapshotPath: string): Promise<Strays> {
  const path = pathOf(snapshotPath);
  const bytes = await readFile(path).catch(unlessMissing);
  return {
    purges: bytes ? parse(bytes) : [],
    async discard(): Promise<void> {
      if (bytes && (await stat(path).catch(unlessMissing))?.size === bytes.length)
        await rm(path, { force: true });
    },
  };
}

function parse(bytes: Buffer): DatedPurge[] | undefined {
  if (bytes.length === 0 || bytes.length >= MAX_BYTES) return undefined;
  const purges: DatedPurge[] = [];
  try {
    for (let rest = bytes; rest.length > 0; rest = rest.subarray(recordLength(rest))) {
      purges.push(decodeRecord(PURGE, rest.subarray(0, recordLength(rest))));
    }
    return purges;
  } catch {
    return undefined;
  }
}

function pathOf(snapshotPath: string): string {
  return `${snapshotPath}.purges`;
}
