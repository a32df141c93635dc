import type { Clock } from '../support/clock.js';
import { Entry, type Identity, type Stored, type Terms } from './entry.js';

/** An entry as plain data, for a tier. `bornAt` is a date here. Compressed copies are made again on demand. */
export interface ResponseRecord extends Identity, Stored, Terms {}

export function recordOf(entry: Entry, clock: Clock): ResponseRecord {
  const { key, address, alias, vary, variant, status, statusMessage, headers, edits, body, compressible } =
    entry;
  const { lifetime, publicLifetime, permanent, canRevalidate, tags, cost } = entry;
  return {
    ...{ key, address, alias, vary, variant, status, statusMessage, headers, edits, body, compressible },
    ...{
      bornAt: entry.bornAt + clock.toDate(),
      lifetime,
      publicLifetime,
      permanent,
      canRevalidate,
      tags,
      cost,
    },
  };
}

export function entryOf(record: ResponseRecord, clock: Clock): Entry {
  // Never in the future, whatever the clock of the process that wrote it said.
  const bornAt = Math.min(record.bornAt - clock.toDate(), clock.now());
  return new Entry(record, record, { ...record, bornAt });
}
