import { deserialize, serialize } from 'node:v8';
import { crc32 } from 'node:zlib';
import type { Lifetime } from '../http/freshness.js';
import type { ResponseRecord } from '../memory/response-record.js';
import type { DatedPurge } from '../purge/purge.js';
import type { AnyDumped } from '../store/dump.js';
import { unpooled } from '../support/buffers.js';
import { StillwarmError, show } from '../support/errors.js';

// The one format that snapshots and Redis share. docs/formats.md describes it; a change needs a new version.

export const FORMAT_VERSION = 1;

/** Version, kind, the lengths of the two parts, and the checksum. */
export const RECORD_HEAD_BYTES = 14;
const CHECKSUM_AT = 10;

/** One kind of record: JSON for its fields, and raw bytes for what JSON cannot carry. */
export interface Codec<T> {
  readonly kind: number;
  split(value: T): [fields: object, payload?: Buffer];
  /** `payload` is a view of a larger buffer. */
  join(fields: never, payload: Buffer): T;
}

/** A codec for what is JSON through and through. */
export function plainCodec<T extends object>(kind: number): Codec<T> {
  return { kind, split: (value) => [value], join: (fields: T) => fields };
}

export const RESPONSE: Codec<ResponseRecord> = {
  kind: 1,
  split: ({ body, ...fields }) => [fields, body],
  join: (fields: ResponseRecord, payload) => ({
    ...fields,
    body: unpooled([payload], payload.length),
    lifetime: withInfinity(fields.lifetime),
    publicLifetime: fields.publicLifetime && withInfinity(fields.publicLifetime),
  }),
};

/** Reads as an error if V8 cannot read what it wrote, as with very deep nesting. The other records are still good. */
export const VALUE: Codec<AnyDumped | Error> = {
  kind: 2,
  split({ key, value, ...fields }: AnyDumped) {
    try {
      return [fields, serialize([key, value])];
    } catch (error) {
      throw new StillwarmError(
        'ERR_STILLWARM_UNSERIALIZABLE',
        `The entry for ${show(key)} cannot be saved`,
        error,
      );
    }
  },
  join(fields: AnyDumped, payload) {
    // A `Buffer` inside the value stays a view of what it was read from.
    try {
      const [key, value] = deserialize(unpooled([payload], payload.length));
      return { ...fields, key, value };
    } catch (error) {
      return error as Error;
    }
  },
};

export const PURGE: Codec<DatedPurge> = plainCodec(3);

/** In Redis, in the place of a response that varies: the headers to pick its variant by. */
export const SIGNPOST: Codec<{ vary: readonly string[] }> = plainCodec(4);

export function encodeWhole<T>(codec: Codec<T>, value: T): Buffer {
  return Buffer.concat(encodeRecord(codec, value));
}

/** In parts, so that a large body need not be copied. */
export function encodeRecord<T>(codec: Codec<T>, value: T): Buffer[] {
  const [fields, payload] = codec.split(value);
  const json = JSON.stringify(fields);
  const front = Buffer.allocUnsafe(RECORD_HEAD_BYTES + Buffer.byteLength(json));
  front.writeUInt8(FORMAT_VERSION, 0);
  front.writeUInt8(codec.kind, 1);
  front.writeUInt32BE(front.length - RECORD_HEAD_BYTES, 2);
  front.writeUInt32BE(payload?.length ?? 0, 6);
  front.write(json, RECORD_HEAD_BYTES);
  const parts = payload?.length ? [front, payload] : [front];
  front.writeUInt32BE(checksum(front, parts[1]), CHECKSUM_AT);
  return parts;
}

/** The length of the whole record that begins with these `RECORD_HEAD_BYTES`. */
export function recordLength(head: Buffer): number {
  return RECORD_HEAD_BYTES + head.readUInt32BE(2) + head.readUInt32BE(6);
}

export function kindOf(record: Buffer): number | undefined {
  return record[1];
}

/** Every version keeps the head, so the checksum can tell a damaged version byte from a newer one. */
export function verifyRecord(record: Buffer): void {
  if (record.length < RECORD_HEAD_BYTES) throw corrupt('a record is cut short');
  if (recordLength(record) !== record.length || checksum(record) !== record.readUInt32BE(CHECKSUM_AT)) {
    throw corrupt("a record's checksum does not match");
  }
  const version = record.readUInt8(0);
  if (version > FORMAT_VERSION) throw newerFormat(version);
}

export function decodeRecord<T>(codec: Codec<T>, record: Buffer): T {
  verifyRecord(record);
  if (kindOf(record) !== codec.kind)
    throw corrupt(`a record is of kind ${kindOf(record)}, not ${codec.kind}`);
  const payloadAt = RECORD_HEAD_BYTES + record.readUInt32BE(2);
  try {
    const fields = JSON.parse(record.toString('utf8', RECORD_HEAD_BYTES, payloadAt)) as never;
    return codec.join(fields, record.subarray(payloadAt));
  } catch (error) {
    throw corrupt('a record cannot be decoded', error);
  }
}

export function corrupt(why: string, cause?: unknown): StillwarmError {
  return new StillwarmError('ERR_STILLWARM_CORRUPT', `It is corrupt: ${why}`, cause);
}

export function newerFormat(version: number): StillwarmError {
  const message = `It has format version ${version}, and this release of stillwarm reads up to ${FORMAT_VERSION}`;
  return new StillwarmError('ERR_STILLWARM_NEWER_FORMAT', message);
}

/** Over all of the record but the checksum's own bytes. */
function checksum(front: Buffer, rest?: Buffer): number {
  const sum = crc32(front.subarray(RECORD_HEAD_BYTES), crc32(front.subarray(0, CHECKSUM_AT)));
  return rest ? crc32(rest, sum) : sum;
}

/** JSON writes `Infinity` as `null`. */
function withInfinity({ fresh, staleIfError, staleWhileRevalidate }: Lifetime): Lifetime {
  return {
    fresh: fresh ?? Infinity,
    staleIfError: staleIfError ?? Infinity,
    staleWhileRevalidate: staleWhileRevalidate ?? Infinity,
  };
}
