import type { Slot } from '../slot.js';
import { Fifo } from './fifo.js';
import { Ghosts } from './ghosts.js';
import { type Policy, rankedAtOnce, type SectionInfo } from './policy.js';

/** A policy that also keeps its totals. */
export class Section {
  readonly policy: Policy;
  size = 0;
  bytes = 0;

  constructor(policy: Policy) {
    this.policy = policy;
  }

  /** Each slot counts for a byte more, so that a store without sizes has shares too. */
  get weight(): number {
    return this.bytes + this.size;
  }

  add(slot: Slot, replaced?: Slot): void {
    this.policy.add(slot, replaced);
    this.size++;
    this.bytes += slot.bytes;
  }

  remove(slot: Slot): void {
    this.policy.remove(slot, false);
    this.size--;
    this.bytes -= slot.bytes;
  }
}

/**
 * What 2Q and S3-FIFO share. A new key is on probation in a small queue, so that a scan cannot flush the main section.
 * One that comes back soon after it was evicted from there goes straight to main.
 */
export abstract class Sectioned implements Policy {
  protected readonly probation: Section = new Section(new Fifo());
  protected readonly main: Section;
  readonly #ghosts = new Ghosts();
  readonly #probationShare: number;
  readonly #ghostShare: number;

  constructor(main: Policy, probationShare: number, ghostShare: number) {
    this.main = new Section(main);
    this.#probationShare = probationShare;
    this.#ghostShare = ghostShare;
  }

  abstract touch(slot: Slot): void;
  abstract victim(): Slot | undefined;

  get ghosts(): number {
    return this.#ghosts.size;
  }

  add(slot: Slot, replaced?: Slot): void {
    slot.inMain = replaced?.inMain || this.#ghosts.take(slot.id);
    this.#sectionOf(slot).add(slot, replaced);
  }

  remove(slot: Slot, evicted: boolean): void {
    const { probation, main } = this;
    if (evicted && !slot.inMain) {
      this.#ghosts.add(slot.id, slot.bytes + 1);
      this.#ghosts.trim(Infinity, (probation.weight + main.weight) * this.#ghostShare);
    }
    this.#sectionOf(slot).remove(slot);
    // Ghosts of tiny entries would otherwise far outnumber a few large ones.
    this.#ghosts.trim(Math.ceil((probation.size + main.size) * this.#ghostShare), Infinity);
  }

  grow(slot: Slot, bytes: number): void {
    this.#sectionOf(slot).bytes += bytes;
  }

  ranked(): Slot[] {
    return rankedAtOnce(this.main.policy).concat(rankedAtOnce(this.probation.policy));
  }

  sections(): Record<string, SectionInfo> {
    const { probation, main } = this;
    return {
      probation: { share: this.#probationShare, size: probation.size, bytes: probation.bytes },
      main: { share: 1 - this.#probationShare, size: main.size, bytes: main.bytes },
      ghosts: { share: this.#ghostShare, size: this.ghosts, bytes: 0 },
    };
  }

  /** Measured against what is held, which is the whole budget whenever a victim is needed. */
  protected get isProbationFull(): boolean {
    const { probation, main } = this;
    return probation.size > 0 && probation.weight >= (probation.weight + main.weight) * this.#probationShare;
  }

  #sectionOf(slot: Slot): Section {
    return slot.inMain ? this.main : this.probation;
  }
}
