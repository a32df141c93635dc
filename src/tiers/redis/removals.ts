import { StillwarmError } from '../../support/errors.js';
import { pause } from './deadline.js';
import type { Link } from './link.js';
import { REMOVE } from './scripts/remove.js';

/** A purge as Redis sees it. */
export interface Removal {
  readonly label: string;
  /** Equal purges have the same name, and are merged. One without a name keeps its place among the writes. */
  readonly name?: string;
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

/** The equal purges that came after one had been sent. They go out as one when that has ended. */
interface Repeats {
  latest: Removal;
  readonly hits: Promise<number>;
}

/** `timeout` is sized for a read, and a batch may queue behind those of other shards and purges. */
const BATCH_TIMEOUT_MS = 1000;

/** With more different purges than this to replay, one purge of everything takes their place. */
const MAX_OWED = 1000;
const EVERYTHING = '*';
const REPLAY_MS = { first: 100, longest: 2000 };

/** Carries out purges, and owes those that fail until Redis is back. */
export class Removals {
  readonly #link: Link;
  readonly #everything: () => Removal;
  /** How many purges of each label are under way or owed. */
  readonly #unfinished = new Map<string, number>();
  readonly #lastWalks = new Map<string, Promise<number>>();
  /** These three are by name. */
  readonly #running = new Map<string, Promise<number>>();
  readonly #repeats = new Map<string, Repeats>();
  readonly #owed = new Map<string, Removal>();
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
      return await this.#merge(removal);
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

  /** A repeat never joins a purge that has been sent, which may have passed what was stored since. */
  #merge(removal: Removal): Promise<number> {
    const { name } = removal;
    if (name === undefined) return this.#apply(removal);
    const waiting = this.#repeats.get(name);
    if (waiting) {
      waiting.latest = removal;
      return waiting.hits;
    }
    const running = this.#running.get(name);
    if (!running) {
      const hits = this.#apply(removal).finally(() => this.#running.delete(name));
      this.#running.set(name, hits);
      return hits;
    }
    const send = (): Promise<number> => {
      this.#repeats.delete(name);
      return this.#merge(repeats.latest);
    };
    const repeats: Repeats = { latest: removal, hits: running.then(send, send) };
    this.#repeats.set(name, repeats);
    return repeats.hits;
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
    const reply = (await this.#link.run(REMOVE, shard, args, { timeout, isPurge: true })) as [number, Buffer];
    return { shard, hits: Number(reply[0]), progress: `${reply[1]}` };
  }

  /** Takes the place of an equal one, whose replay may be under way and have passed this purge's records already. */
  #owe(removal: Removal): void {
    const own = removal.name ?? removal.label;
    const isTooMuch = this.#owed.has(EVERYTHING) || (this.#owed.size >= MAX_OWED && !this.#owed.has(own));
    const [name, owed] = isTooMuch ? [EVERYTHING, this.#everything()] : [own, removal];
    for (const replaced of isTooMuch ? this.#owed.keys() : [own]) this.#forget(replaced);
    this.#owed.set(name, owed);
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

  /** All at once, so that neither a slow Redis nor one that fails holds up the rest. The link reports a failure. */
  async #replay(): Promise<void> {
    await Promise.allSettled(
      [...this.#owed].map(async ([name, removal]) => {
        if (!this.#shardsOf(removal).every((shard) => this.#link.isUp(shard, true))) return;
        await this.#merge(removal);
        if (this.#owed.get(name) === removal) this.#forget(name);
      }),
    );
  }

  #forget(name: string): void {
    const removal = this.#owed.get(name);
    if (removal) this.#count(removal, -1);
    this.#owed.delete(name);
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
