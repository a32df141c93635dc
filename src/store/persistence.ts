import { accepting, type Check } from '../support/checks.js';
import type { Report } from '../support/report.js';

/** Where a cache or a store is kept between runs: the result of `fileSnapshot`. */
export interface Persistence {
  /** Called by the cache or store that is given this as `persist`, and by nothing else. */
  readonly open: (source: never) => unknown;
}

/** What is persisted. `Saved` is an entry as plain data, and `Revocation` what must outlast a crash. */
export interface Source<Saved, Revocation = never> {
  readonly kind: 'responses' | 'values';
  readonly version: string | undefined;
  readonly report: Report;
  /** The most valuable first. Read over many turns of the event loop; `undefined` is only a chance to end one. */
  save(): Iterable<Saved | undefined>;
  /** Another process kept the snapshot while this one ran, and is now gone. `load` may follow. */
  succeed?(): void;
  /** Gets the entries in the order of `save`, and the revocations that were made after it. */
  load(entries: AsyncIterable<Saved>, revocations: readonly Revocation[], position?: string): Promise<void>;
  /** Saved with the entries and given to `load`: how far the source had followed revocations made elsewhere. */
  position?(): string | undefined;
}

/** A source's link to its persistence. */
export interface Keeper<Revocation = never> {
  /** Never rejects. */
  readonly loaded: Promise<void>;
  /** True until the snapshot is loaded or given up on, which may be long after `loaded` if it was locked. */
  readonly mayLoad: boolean;
  /** Asks for a save. To load an entry is no change. */
  changed(): void;
  /** Resolves once no later start can miss it. It needs no save for that, and asks for none. */
  revoke(revocation: Revocation): Promise<void>;
  /** Never rejects. */
  close(): Promise<void>;
}

export const persistence: Check<Persistence> = accepting(
  "the result of fileSnapshot() from 'stillwarm/file'",
  (value) => typeof (value as Persistence | null)?.open === 'function',
);

export function keep<Saved, Revocation>(
  where: Persistence,
  source: Source<Saved, Revocation>,
): Keeper<Revocation> {
  return where.open(source as never) as Keeper<Revocation>;
}
