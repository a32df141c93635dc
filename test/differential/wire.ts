import type { EventEmitter } from 'node:events';
import { Duplex } from 'node:stream';

/** One end of a connection in memory. Unlike a socket's, its back-pressure does not depend on the kernel. */
export class Wire extends Duplex {
  peer!: Wire;
  #isStalled = false;
  #marker: string | undefined;
  #heldWrite: (() => void) | undefined;

  /** Returns the client's end of a new connection. */
  static to(server: EventEmitter): Wire {
    const [near, far] = [new Wire({ allowHalfOpen: false }), new Wire()];
    [near.peer, far.peer] = [far, near];
    server.emit('connection', far);
    return near;
  }

  /** Nothing that is written to this end gets through until `flow`. */
  stall(): void {
    this.#isStalled = true;
  }

  flow(): void {
    const held = this.#heldWrite;
    this.#isStalled = false;
    this.#heldWrite = undefined;
    held?.();
  }

  /** What arrives at this end is dropped, up to the end of `marker`. */
  skipPast(marker: string): void {
    this.#marker = marker;
  }

  override _writev(writes: { chunk: Buffer }[], done: (error?: Error) => void): void {
    const send = () => {
      if (this.destroyed) return done(Object.assign(new Error('write ECANCELED'), { code: 'ECANCELED' }));
      const bytes = Buffer.concat(writes.map(({ chunk }) => chunk));
      this.#deliver(bytes);
      // A socket takes a small write at once, and a large one in a later turn.
      if (bytes.length < 16_384) done();
      else setImmediate(done);
    };
    if (this.#isStalled) this.#heldWrite = send;
    else send();
  }

  override _read(): void {}

  override _final(done: () => void): void {
    this.#deliver(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.flow();
    this.#deliver(null);
    setImmediate(done, error);
  }

  #deliver(bytes: Buffer | null): void {
    setImmediate(() => this.peer.destroyed || this.peer.#receive(bytes));
  }

  #receive(bytes: Buffer | null): void {
    const marker = this.#marker;
    if (!bytes || !marker) return void this.push(bytes);
    if (!bytes.includes(marker)) return;
    this.#marker = undefined;
    this.push(bytes.subarray(bytes.indexOf(marker) + marker.length));
  }

  // What Node's HTTP code expects of a socket.
  setTimeout = () => this;
  setKeepAlive = () => this;
  setNoDelay = () => this;
  ref = () => this;
  unref = () => this;
}
