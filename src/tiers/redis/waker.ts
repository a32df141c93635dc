import type { Report } from '../../support/report.js';
import type { Connection } from './connection.js';
import { pause, withDeadline } from './deadline.js';
import { unavailable } from './link.js';

/** While there is no second connection, the log is read this often. */
const POLL_MS = 100;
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
    if (this.#wokenAfter === position) this.#backOff(new Error('it sees purges that the client does not'));
    else if (this.#wokenAfter !== undefined) this.#failures = 0;
    this.#wokenAfter = undefined;
    const connection = performance.now() >= this.#retryAt && this.#connect();
    if (!connection) return pause(Math.min(POLL_MS, longest));
    try {
      const args = ['COUNT', '1', 'BLOCK', `${Math.ceil(longest)}`, 'STREAMS', this.#key, position];
      // Each client and protocol gives an entry another shape, but all give null for none.
      if (await withDeadline(longest + patience, connection.send(this.#key, 'xread', args)))
        this.#wokenAfter = position;
      else this.#failures = 0;
    } catch (error) {
      if (connection === this.#connection) this.#backOff(error);
    }
  }

  /** Once only: `ioredis` leaves a timer running after a second time. */
  disconnect(): void {
    this.#connection?.destroy();
    this.#connection = undefined;
    this.#wokenAfter = undefined;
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

  /** One failure is a lost connection, which the log's own read tells of. A second shows that only this one fails. */
  #backOff(cause: unknown): void {
    this.disconnect();
    this.#retryAt =
      performance.now() + Math.min(RECONNECT_MS.first * 2 ** this.#failures, RECONNECT_MS.longest);
    if (++this.#failures !== 2) return;
    const reason = cause instanceof Error ? cause.message : `${cause}`;
    this.#report(unavailable(new Error(`purges are polled for, as the second connection fails: ${reason}`)));
  }
}
