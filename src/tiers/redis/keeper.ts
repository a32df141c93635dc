import type { Member } from '../../fleet/remote.js';
import { digest } from '../../http/digest.js';
import type { Turn } from './lease.js';
import type { Link } from './link.js';
import { KEEP } from './scripts/keep.js';

const HOUR_MS = 3_600_000;
/** How long Redis keeps a response that has no end of its own, unless a keeper renews it. */
export const ENDLESS_MS: number = 24 * HOUR_MS;
const DUE_WITHIN_MS = ENDLESS_MS - HOUR_MS;
/** Well within the hour for which an idle ledger lasts. */
const ROUND_EVERY_MS = HOUR_MS / 3;

/** Keeps from expiring what a running cache needs: each shard's ledger, and its version's permanent records. */
export class Keeper {
  /** Names the index of the records to renew. */
  readonly label: string;
  readonly #link: Link;
  readonly #takesTurns: boolean;
  readonly #onTurn: (turn: Turn) => void;
  readonly #timer: NodeJS.Timeout = setInterval(() => void this.round(), ROUND_EVERY_MS).unref();
  #isClosed = false;

  constructor(link: Link, { version, tracksValues }: Member, onTurn: (turn: Turn) => void) {
    this.label = digest(JSON.stringify(['version', version]));
    this.#link = link;
    this.#takesTurns = tracksValues;
    this.#onTurn = onTurn;
  }

  /** Never rejects: the next round makes up for a failure. */
  async round(): Promise<void> {
    const { connection } = this.#link.settings;
    if (connection.isReady && !connection.isDormant)
      await Promise.allSettled(this.#link.shards.map((shard) => this.#keep(shard)));
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
  }

  async #keep(shard: string): Promise<void> {
    const args = [this.label, `${ENDLESS_MS}`, `${DUE_WITHIN_MS}`, this.#takesTurns ? 'turn' : ''];
    while (!this.#isClosed) {
      const reply = (await KEEP.run(this.#link.settings.connection, shard, args)) as Buffer[];
      const [epoch = '', turn = '', more] = reply.map(String);
      if (turn) this.#onTurn({ shard, epoch, turn });
      if (!more) return;
    }
  }
}
