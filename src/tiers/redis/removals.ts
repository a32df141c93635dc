import { StillwarmError } from '../../support/errors.js';
import { pause } from './deadline.js';
import type { Link } from './link.js';
import { REMOVE } from './scripts/remove.js';

/** A purge as Redis sees it. */
export interface Removal {
  readonly label: string;
  /** Undefined for all shards. */
  readonly shard: string | undefined;
  /** A record must have one facet from each group. */
  readonly facets: readonly (readonly string[])[];
  /** The date, if it is soft. */
  readonly soft: number | undefined;
  /** Tells the other processes. After several batches it is called again, for those that read what Redis only hid. */
  readonly announce?: () => Promise<unknown>;
}

interface Batch {
  readonly shard: string;
  readonly hits: number;
  /** Where the next batch goes on. Empty after the last. */
  readonly progress: string;
}

/** `timeout` is sized for a read, and a batch may queue behind those of other shards and purges. */
const BATCH_TIMEOUT_MS = 1000;

/** With more purges than this to replay, one purge of everything takes their place. */
const MAX_OWED = 1000;
const REPLAY_MS = { first: 100, longest: 2000 };

/** Carries out purges, and owes those that fail until Redis is back. */
export class Removals {
  readonly #link: Link;
  readonly #everything: () => Removal;
  /** How many purges of each label are under way or owed. */
  readonly #unfinished = new Map<string, number>();
  readonly #lastWalks = new Map<string, Promise<number>>();
  readonly #owed = new Set<Removal>();
  #owedEverything: Removal | undefined = undefined;
  #isReplaying = false;
  #isClosed = false;

  constructor(link: Link, everything: () => Removal) {
    this.#link = link;
    this.#everything = everything;
  }

  /** Whether a record with this label may be one that should have gone. */
  hides(label: string): boolean {
    return this.#unfinished.has(label);
  }

  /** `after` is awaited first, with the purge already hiding its records. */
  async run(removal: Removal, after?: Promise<unknown>): Promise<number> {
    this.#count(removal, 1);
    try {
      // Otherwise it is sent at once, ahead of any write that is called for later.
      if (after) await after;
      return await this.#apply(removal);
    } catch (cause) {
      this.#owe(removal);
      const message = 'The purge holds in this process only, until it can be replayed';
      throw new StillwarmError('ERR_STILLWARM_PURGE_NOT_SHARED', message, cause);
    } finally {
      this.#count(removal, -1);
    }
  }

  /** Tries once more. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#replay();
  }

  /** In batches, so that Redis serves others meanwhile. */
  async #apply(removal: Removal): Promise<number> {
    const firsts = this.#shardsOf(removal).map((shard) => this.#batch(removal, shard, ''));
    const walks = Promise.allSettled(firsts.map(async (first) => this.#finish(removal, await first)));
    const begun = await Promise.allSettled(firsts);
    // From its first batch on, Redis hides what the purge covers. If this fails, there is the one at the end.
    if (begun.some((first) => first.status === 'fulfilled' && first.value.progress !== ''))
      await removal.announce?.().catch(() => {});
    const results = await walks;
    // Even if one shard is down, the others' memory can be purged.
    await removal.announce?.();
    let hits = 0;
    for (const result of results) {
      if (result.status === 'rejected') throw result.reason;
      hits += result.value;
    }
    return hits;
  }

  /** Long walks of one index take turns, since each spares the next most of its work. */
  async #finish(removal: Removal, first: Batch): Promise<number> {
    if (first.progress === '') return first.hits;
    const index = first.shard + removal.label;
    const walk = (): Promise<number> => this.#walk(removal, first);
    const own = this.#lastWalks.get(index)?.then(walk, walk) ?? walk();
    this.#lastWalks.set(index, own);
    return own.finally(() => this.#lastWalks.get(index) === own && this.#lastWalks.delete(index));
  }

  async #walk(removal: Removal, first: Batch): Promise<number> {
    let { hits } = first;
    for (let batch = first; batch.progress !== ''; hits += batch.hits)
      batch = await this.#batch(removal, batch.shard, batch.progress);
    return hits;
  }

  async #batch({ label, facets, soft }: Removal, shard: string, progress: string): Promise<Batch> {
    const args = [label, `${soft ?? ''}`, facets.map((group) => group.join(' ')).join(','), progress];
    const timeout = Math.max(this.#link.settings.timeout, BATCH_TIMEOUT_MS);
    const reply = (await this.#link.run(REMOVE, shard, args, { timeout })) as [number, Buffer];
    return { shard, hits: Number(reply[0]), progress: `${reply[1]}` };
  }

  #owe(removal: Removal): void {
    let owed = removal;
    if (this.#owedEverything || this.#owed.size >= MAX_OWED) {
      // A new one each time: a replay that is under way may have passed this purge's records already.
      owed = this.#everything();
      this.#owedEverything = owed;
      for (const other of this.#owed) this.#forget(other);
    }
    this.#owed.add(owed);
    this.#count(owed, 1);
    if (!this.#isReplaying) void this.#keepReplaying();
  }

  async #keepReplaying(): Promise<void> {
    this.#isReplaying = true;
    for (let delay = REPLAY_MS.first; this.#owed.size > 0 && !this.#isClosed; delay *= 2) {
      await pause(Math.min(delay, REPLAY_MS.longest));
      await this.#replay();
    }
    this.#isReplaying = false;
  }

  async #replay(): Promise<void> {
    for (const removal of [...this.#owed]) {
      if (!this.#shardsOf(removal).every((shard) => this.#link.isUp(shard))) continue;
      try {
        await this.#apply(removal);
      } catch {
        // The link has reported it, and the rest would fail too.
        return;
      }
      this.#forget(removal);
      if (removal === this.#owedEverything) this.#owedEverything = undefined;
    }
  }

  #forget(removal: Removal): void {
    if (this.#owed.delete(removal)) this.#count(removal, -1);
  }

  #count({ label }: Removal, change: number): void {
    const count = (this.#unfinished.get(label) ?? 0) + change;
    if (count === 0) this.#unfinished.delete(label);
    else this.#unfinished.set(label, count);
  }

  #shardsOf({ shard }: Removal): readonly string[] {
    return shard === undefined ? this.#link.shards : [shard];
  }
}
