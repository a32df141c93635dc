import type { Report } from '../../support/report.js';
import type { Connection } from './connection.js';
import { pause, withDeadline } from './deadline.js';
import { unavailable } from './link.js';

/** While there is no second connection, the log is read this often. */
const POLL_MS = 100;
/** Redis ends a block on a tick of its own, which comes ten times a second. */
const TICK_MS = 150;
const RECONNECT_MS = { first: 100, longest: 10_000 };

/**
 * Waits on a second connection for the log to grow. That may see another database or server than the first, so all it
 * decides is when the log is read.
 */
export class Waker {
  readonly #client: Connection;
  readonly #key: string;
  readonly #report: Report;
  #connection: Connection | undefined = undefined;
  #blocked: Promise<void> | undefined = undefined;
  #failures = 0;
  #retryAt = 0;
  /** The position after which it last saw an entry. */
  #wokenAfter: string | undefined = undefined;

  constructor(client: Connection, key: string, report: Report) {
    this.#client = client;
    this.#key = key;
    this.#report = report;
  }

  /** Resolves once an entry may follow `position`, or `longest` has passed. Never rejects. */
  async wait(position: string, longest: number, patience: number): Promise<void> {
    if (this.#wokenAfter === position)
      this.#backOff(new Error('the second connection sees purges that the client does not'));
    else if (this.#wokenAfter !== undefined) this.#failures = 0;
    this.#wokenAfter = undefined;
    const connection = performance.now() >= this.#retryAt && this.#connect();
    if (!connection) return pause(Math.min(POLL_MS, longest));
    this.#blocked ??= this.#block(connection, position, longest, patience);
    // A connection that has gone silent must not hold up the reads while that is found out.
    await Promise.race([this.#blocked, pause(longest + Math.min(longest, TICK_MS))]);
  }

  /** Once only: `ioredis` leaves a timer running after a second time. */
  disconnect(): void {
    this.#connection?.destroy();
    this.#connection = this.#blocked = this.#wokenAfter = undefined;
  }

  async #block(connection: Connection, position: string, longest: number, patience: number): Promise<void> {
    try {
      const args = ['COUNT', '1', 'BLOCK', `${Math.ceil(longest)}`, 'STREAMS', this.#key, position];
      // Each client and protocol gives an entry another shape, but all give null for none.
      const entry = await withDeadline(longest + patience, connection.send(this.#key, 'xread', args));
      if (connection !== this.#connection) return;
      this.#blocked = undefined;
      if (entry) this.#wokenAfter = position;
      else this.#failures = 0;
    } catch (error) {
      if (connection === this.#connection) this.#backOff(error);
    }
  }

  #connect(): Connection | undefined {
    try {
      this.#connection ??= this.#client.duplicate();
    } catch {
      // Some clients cannot be copied, and polling serves them.
      this.#retryAt = Infinity;
    }
    return this.#connection;
  }

  /** Reports the first failure of a row. */
  #backOff(cause: unknown): void {
    this.disconnect();
    this.#retryAt =
      performance.now() + Math.min(RECONNECT_MS.first * 2 ** this.#failures, RECONNECT_MS.longest);
    if (++this.#failures === 1) this.#report(unavailable(cause));
  }
}
