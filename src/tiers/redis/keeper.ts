import type { Member } from '../../fleet/remote.js';
import { digest } from '../../http/digest.js';
import type { Turn } from './lease.js';
import type { Link } from './link.js';
import type { Script } from './script.js';
import { KEEP } from './scripts/keep.js';

const HOUR_MS = 3_600_000;
/** How long Redis keeps a response that has no end of its own, unless a keeper renews it. */
export const ENDLESS_MS: number = 24 * HOUR_MS;
const DUE_WITHIN_MS = ENDLESS_MS - HOUR_MS;
/** Well within the hour for which an idle ledger lasts. */
const ROUND_EVERY_MS = HOUR_MS / 3;

interface Parts {
  readonly link: Link;
  /** Reaches Redis without waking a lazy client. */
  run(script: Script, args: string[], shard: string): Promise<unknown>;
  onTurn(turn: Turn): void;
}

/** Keeps from expiring what a running cache needs: each shard's ledger, and its version's permanent records. */
export class Keeper {
  /** Names the index of the records to renew. */
  readonly label: string;
  readonly #parts: Parts;
  readonly #takesTurns: boolean;
  readonly #timer: NodeJS.Timeout = setInterval(() => void this.round(), ROUND_EVERY_MS).unref();
  #isClosed = false;

  constructor({ version, tracksValues }: Member, parts: Parts) {
    this.label = digest(JSON.stringify(['version', version]));
    this.#parts = parts;
    this.#takesTurns = tracksValues;
  }

  /** Never rejects: the next round makes up for a failure. */
  async round(): Promise<void> {
    const { settings, shards } = this.#parts.link;
    if (settings.connection.isReady) await Promise.allSettled(shards.map((shard) => this.#keep(shard)));
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
  }

  async #keep(shard: string): Promise<void> {
    const args = [this.label, `${ENDLESS_MS}`, `${DUE_WITHIN_MS}`, this.#takesTurns ? 'turn' : ''];
    while (!this.#isClosed) {
      const reply = (await this.#parts.run(KEEP, args, shard)) as Buffer[];
      const [epoch = '', turn = '', more] = reply.map(String);
      if (turn) this.#parts.onTurn({ shard, epoch, turn });
      if (!more) return;
    }
  }
}
