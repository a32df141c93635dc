import { crc32 } from 'node:zlib';
import { StillwarmError } from '../../support/errors.js';
import { type Codec, corrupt, FORMAT_VERSION, newerFormat, plainCodec } from '../record-format.js';

// A snapshot is a header, a manifest, the entries, and then the purges made since. See docs/formats.md.

export const HEADER_BYTES = 30;

const MAGIC: Buffer = Buffer.from('stillwarm', 'latin1');
const VERSION_AT = 9;
const PURGES_AT = 10;
const END_AT = 18;
const CHECKSUM_AT = 26;

/** Offsets in the file. Bytes past `end` are a purge that a crash cut off before it had resolved. */
export interface Extent {
  readonly purges: number;
  readonly end: number;
}

export interface Manifest {
  readonly kind: string;
  readonly version: string | undefined;
  readonly position: string | undefined;
}

export const MANIFEST: Codec<Manifest> = plainCodec(0);

export function encodeHeader({ purges, end }: Extent): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  MAGIC.copy(header);
  header.writeUInt8(FORMAT_VERSION, VERSION_AT);
  header.writeBigUInt64BE(BigInt(purges), PURGES_AT);
  header.writeBigUInt64BE(BigInt(end), END_AT);
  header.writeUInt32BE(crc32(header.subarray(0, CHECKSUM_AT)), CHECKSUM_AT);
  return header;
}

export function decodeHeader(header: Buffer, fileSize: number): Extent {
  const magic = header.subarray(0, MAGIC.length);
  if (!magic.equals(MAGIC.subarray(0, magic.length))) throw foreign('It is not a stillwarm snapshot');
  const version = header[VERSION_AT] ?? FORMAT_VERSION;
  if (version > FORMAT_VERSION) throw newerFormat(version);
  if (header.length < HEADER_BYTES) throw corrupt(`it is cut short, at ${fileSize} bytes`);
  if (header.readUInt32BE(CHECKSUM_AT) !== crc32(header.subarray(0, CHECKSUM_AT))) {
    throw corrupt("its header's checksum does not match");
  }
  const end = Number(header.readBigUInt64BE(END_AT));
  if (fileSize < end) throw corrupt(`it is cut short, at ${fileSize} of ${end} bytes`);
  return { purges: Number(header.readBigUInt64BE(PURGES_AT)), end };
}

export function foreign(message: string): StillwarmError {
  return new StillwarmError('ERR_STILLWARM_FOREIGN_FILE', message);
}
