import { randomUUID } from 'node:crypto';
import type { DatedPurge } from '../../purge/purge.js';
import type { Report } from '../../support/report.js';
import { within } from '../../support/timers.js';
import { decodeRecord, encodeWhole, PURGE } from '../record.js';
import type { Connection } from './connection.js';
import { pause, withDeadline } from './deadline.js';
import { type Link, unavailable } from './link.js';
import { Script } from './script.js';

export interface LogListener {
  readonly report: Report;
  onPurge(purge: DatedPurge): void;
  onGap(isFirst: boolean): void;
  /** Redis has gone back to an earlier state, and so may hold records that were purged. */
  onRollback(): void;
}

/** What follows a position. Without `entries` that is not known, and `position` is the log's end. */
interface Page {
  readonly position: string;
  readonly entries?: { readonly origin: string; readonly purge: DatedPurge | undefined }[];
  readonly isRollback?: boolean;
}

/** A process can be this many purges behind and still catch up. */
const LOG_LENGTH = 10_000;
const PAGE_LENGTH = 200;
const BLOCK_MS = 2000;
/** For connecting, and for an answer that no request waits for. */
const PATIENCE_MS = 1000;
const RECONNECT_MS = { first: 5, longest: 500 };

// PERSIST needs no memory, after which a full Redis lets the script finish.
const APPEND = new Script(`
redis.call('PERSIST', KEYS[1])
return redis.call('XADD', KEYS[1], 'MAXLEN', '~', ${LOG_LENGTH}, '*', 'origin', ARGV[1], 'purge', ARGV[2])
`);

const READ = new Script(`
local page = redis.call('XRANGE', KEYS[1], ARGV[1], '+', 'COUNT', ${PAGE_LENGTH + 1})
if page[1] and page[1][1] == ARGV[1] then
  local reply = { 'known', page[#page][1] }
  for i = 2, #page do
    table.insert(reply, page[i][2][2])
    table.insert(reply, page[i][2][4])
  end
  return reply
end
if redis.call('XLEN', KEYS[1]) == 0 then
  redis.call('PERSIST', KEYS[1])
  redis.call('XADD', KEYS[1], '*', 'origin', '', 'purge', '')
end
-- Trimming takes the oldest entries first. Only a restore takes one and leaves those before it.
local older = redis.call('XRANGE', KEYS[1], '-', ARGV[1], 'COUNT', 1)[1]
return { older and 'rollback' or 'gap', redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1][1] }
`);

/** The fleet's purges, as a stream. Unlike a channel, it shows a process that was away exactly what it missed. */
export class PurgeLog {
  readonly ready: Promise<void>;
  /** The last entry that was applied here. */
  position: string | undefined = undefined;
  /** Connected, and not behind. */
  isCurrent = false;
  /** Until `ready`. */
  isStarting = true;

  readonly #link: Link;
  readonly #listener: LogListener;
  readonly #key: string;
  readonly #origin: string = randomUUID();
  #connection: Connection | undefined = undefined;
  #onCurrent: () => void = () => {};
  #isClosed = false;

  constructor(link: Link, listener: LogListener) {
    this.#link = link;
    this.#listener = listener;
    this.#key = `${link.settings.prefix}{log}:purges`;
    const current = new Promise<void>((resolve) => {
      this.#onCurrent = resolve;
    });
    this.ready = within(this.#patience, current).then(() => {
      this.isStarting = false;
      if (!this.isCurrent && !this.#isClosed)
        listener.report(
          unavailable(new Error('no answer since the start'), link.settings.connection.isReady),
        );
    });
    void this.#keepFollowing();
  }

  append(purge: DatedPurge): Promise<unknown> {
    return this.#link.run(APPEND, this.#key, [this.#origin, encodeWhole(PURGE, purge)]);
  }

  async since(start: string): Promise<DatedPurge[] | undefined> {
    const purges: DatedPurge[] = [];
    for (let position = start; this.isCurrent; ) {
      const page = await this.#read(this.#link.settings.connection, position).catch(() => undefined);
      if (!page?.entries) break;
      if (page.entries.length === 0) return purges;
      for (const { purge } of page.entries) {
        if (!purge) return undefined;
        purges.push(purge);
      }
      position = page.position;
    }
    return undefined;
  }

  close(): void {
    this.#isClosed = true;
    this.isCurrent = false;
    this.#onCurrent();
    this.#disconnect();
  }

  /** Once only: `ioredis` leaves a timer running after a second time. */
  #disconnect(): void {
    this.#connection?.destroy();
    this.#connection = undefined;
  }

  get #patience(): number {
    return Math.max(this.#link.settings.timeout, PATIENCE_MS);
  }

  /** Its own connection goes when the user's client does, so it never keeps the process alive alone. */
  async #keepFollowing(): Promise<void> {
    const client = this.#link.settings.connection;
    for (let delay = RECONNECT_MS.first; !this.#isClosed; delay = Math.min(delay * 2, RECONNECT_MS.longest)) {
      try {
        this.#connection = client.isReady ? client.duplicate() : undefined;
        if (this.#connection) await this.#follow(this.#connection, client);
      } catch (error) {
        if (this.isCurrent) this.#listener.report(unavailable(error));
      }
      if (this.isCurrent) delay = RECONNECT_MS.first;
      this.isCurrent = false;
      this.#disconnect();
      await pause(delay);
    }
  }

  async #follow(connection: Connection, client: Connection): Promise<void> {
    while (client.isReady && !this.#isClosed) {
      const page = await this.#read(connection, this.position ?? '0-0');
      if (this.#isClosed) return;
      this.#apply(page);
      if (page.entries?.length === PAGE_LENGTH) continue;
      this.isCurrent = true;
      this.#onCurrent();
      // Only to be woken: each client and protocol gives this reply another shape.
      const args = ['COUNT', '1', 'BLOCK', `${BLOCK_MS}`, 'STREAMS', this.#key, page.position];
      await withDeadline(BLOCK_MS + this.#patience, connection.send(this.#key, 'xread', args));
    }
  }

  #apply({ position, entries, isRollback }: Page): void {
    const isFirst = this.position === undefined;
    if (!entries) this.#listener.onGap(isFirst);
    if (isRollback) this.#listener.onRollback();
    for (const { origin, purge } of entries ?? []) {
      if (!purge) this.#listener.onGap(false);
      else if (origin !== this.#origin) this.#listener.onPurge(purge);
    }
    this.position = position;
  }

  async #read(connection: Connection, after: string): Promise<Page> {
    const reply = (await withDeadline(this.#patience, READ.run(connection, this.#key, [after]))) as Buffer[];
    const [state, position] = [`${reply[0]}`, `${reply[1]}`];
    if (state !== 'known') return { position, isRollback: state === 'rollback' };
    const entries: Page['entries'] = [];
    for (let i = 2; i < reply.length; i += 2)
      entries.push({ origin: `${reply[i]}`, purge: purgeIn(reply[i + 1]) });
    return { position, entries };
  }
}

/** One that cannot be read might have covered anything. */
function purgeIn(data: Buffer | undefined): DatedPurge | undefined {
  try {
    return data && decodeRecord(PURGE, data);
  } catch {
    return undefined;
  }
}
