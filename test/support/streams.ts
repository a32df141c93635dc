import { Readable } from 'node:stream';
import { nextTurn } from './control.js';

const CHUNK = Buffer.alloc(2 ** 16);

export const closed = (stream: Readable) =>
  new Promise<void>((resolve) => (stream.closed ? resolve() : stream.once('close', resolve)));

/** A body that is made only as it is asked for. */
export class Download extends Readable {
  produced = 0;

  constructor(readonly size: number) {
    super();
  }

  override _read() {
    if (this.produced === this.size) return void this.push(null);
    this.produced += CHUNK.length;
    // One chunk a turn, so that a cache that reads without limit fails the test and does not hang it.
    setImmediate(() => this.push(CHUNK));
  }

  /** Resolves once turns of the event loop pass without a read, or once it has run too far ahead. */
  async settle(limit = this.size) {
    for (let idle = 0; idle < 50 && this.produced < limit; ) {
      const before = this.produced;
      await nextTurn();
      idle = this.produced === before ? idle + 1 : 0;
    }
  }
}
