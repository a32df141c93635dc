import { randomUUID } from 'node:crypto';
import type { DatedPurge } from '../../purge/purge.js';
import type { Report } from '../../support/report.js';
import { within } from '../../support/timers.js';
import { decodeRecord, encodeWhole, PURGE } from '../record-format.js';
import type { Connection } from './connection.js';
import { pause } from './deadline.js';
import { type Link, unavailable } from './link.js';
import { Roll } from './roll.js';
import { Script } from './script.js';
import { Waker } from './waker.js';

export interface LogListener {
  readonly report: Report;
  onPurge(purge: DatedPurge): void;
  onGap(isFirst: boolean): void;
  /** Redis has gone back to an earlier state, and so may hold records that were purged. */
  onRollback(): void;
}

interface LogEntry {
  readonly origin: string;
  readonly purge: DatedPurge | undefined;
  /** Its origin waits for every process to sign for it. */
  readonly wantsConfirming: boolean;
}

/** What follows a position. Without `entries` that is not known, and `position` is the log's end. */
interface Page {
  readonly position: string;
  readonly entries?: LogEntry[];
  readonly isRollback?: boolean;
}

/** A process can be this many purges behind and still catch up. */
const LOG_LENGTH = 10_000;
const PAGE_LENGTH = 200;
const BLOCK_MS = 2000;
/** For connecting, and for an answer that no request waits for. */
const PATIENCE_MS = 1000;
const RETRY_MS = { first: 5, longest: 500 };
/** While purges keep coming, one read takes those of this long. */
const BATCH_MS = 20;

// PERSIST needs no memory, after which a full Redis lets the script finish.
const APPEND = new Script(`
redis.call('PERSIST', KEYS[1])
return redis.call('XADD', KEYS[1], 'MAXLEN', '~', ${LOG_LENGTH}, '*', 'origin', ARGV[1], 'purge', unpack(ARGV, 2))
`);

const READ = new Script(`
local page = redis.call('XRANGE', KEYS[1], ARGV[1], '+', 'COUNT', ${PAGE_LENGTH + 1})
if page[1] and page[1][1] == ARGV[1] then
  local reply = { 'known', page[#page][1] }
  for i = 2, #page do
    table.insert(reply, page[i][2][2])
    table.insert(reply, page[i][2][4])
    table.insert(reply, page[i][2][5] or '')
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
  /** Until `ready`. */
  isStarting = true;

  readonly #link: Link;
  readonly #listener: LogListener;
  readonly #key: string;
  readonly #origin: string = randomUUID();
  readonly #roll: Roll;
  readonly #waker: Waker;
  #understudy: Connection | undefined = undefined;
  /** The last entry from here that wants confirming. */
  #toConfirm = '0-0';
  #isCurrent = false;
  #onCurrent: () => void = () => {};
  #isClosed = false;

  constructor(link: Link, listener: LogListener) {
    this.#link = link;
    this.#listener = listener;
    this.#key = `${link.settings.prefix}{log}:purges`;
    this.#roll = new Roll(link, this, this.#origin);
    this.#waker = new Waker(link.settings.connection, this.#key, listener.report);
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

  /** Connected, and not behind. */
  get isCurrent(): boolean {
    return this.#isCurrent && this.#link.settings.connection.isReady;
  }

  /** Resolves to the entry's position. */
  async append(purge: DatedPurge, wantsConfirming = false): Promise<string> {
    const args = [this.#origin, encodeWhole(PURGE, purge), ...(wantsConfirming ? ['confirm', '1'] : [])];
    const position = await this.#link.run(APPEND, this.#key, args, {
      timeout: this.#patience,
      isPurge: true,
    });
    if (wantsConfirming) this.#toConfirm = `${position}`;
    return `${position}`;
  }

  /** Resolves once every live process has applied the entries appended so far that want confirming. */
  confirmed(): Promise<void> {
    return this.#roll.confirmed(this.#toConfirm, this.#patience);
  }

  async since(start: string): Promise<DatedPurge[] | undefined> {
    const purges: DatedPurge[] = [];
    for (let position = start; this.isCurrent; ) {
      const page = await this.#link.inTime(this.#patience, this.#read(position)).catch(() => undefined);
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

  async close(): Promise<void> {
    const wasCurrent = this.isCurrent;
    this.#isClosed = true;
    this.#isCurrent = false;
    this.#onCurrent();
    this.#waker.disconnect();
    if (wasCurrent) await this.#link.inTime(this.#link.settings.timeout, this.#roll.leave()).catch(() => {});
    this.#dismissUnderstudy();
  }

  /** On the user's own connection, so that purges and records come from the same data. A lazy one is left to its owner. */
  async run(script: Script, args: string[], key: string = this.#key): Promise<unknown> {
    const { connection } = this.#link.settings;
    if (connection.isDormant) this.#understudy ??= connection.duplicate();
    else this.#dismissUnderstudy();
    return script.run(this.#understudy ?? connection, key, args);
  }

  #dismissUnderstudy(): void {
    this.#understudy?.destroy();
    this.#understudy = undefined;
  }

  get #patience(): number {
    return Math.max(this.#link.settings.timeout, PATIENCE_MS);
  }

  /** The second connection goes when the user's client does, so it never keeps the process alive alone. */
  async #keepFollowing(): Promise<void> {
    for (let delay = RETRY_MS.first; !this.#isClosed; delay = Math.min(delay * 2, RETRY_MS.longest)) {
      try {
        await this.#follow();
      } catch (error) {
        if (this.#isCurrent) this.#listener.report(unavailable(error));
      }
      if (this.#isCurrent) delay = RETRY_MS.first;
      this.#isCurrent = false;
      this.#waker.disconnect();
      if (!this.#isClosed) this.#dismissUnderstudy();
      await pause(delay);
    }
  }

  async #follow(): Promise<void> {
    const roll = this.#roll;
    // A process is on the roll before it uses a record.
    let owesSignature = true;
    let wasGap = false;
    let newsAt = -Infinity;
    while (this.#link.settings.connection.isReady && !this.#isClosed) {
      const after = this.position ?? '0-0';
      const { entries, position }: Page = await this.#catchUp(after, owesSignature || roll.dueIn <= 0);
      if (this.#isClosed) return;
      owesSignature = entries?.some((entry) => entry.wantsConfirming) ?? !wasGap;
      wasGap = !entries;
      // The client may have moved to another database or server.
      if (wasGap) this.#waker.disconnect();
      if (entries?.length === PAGE_LENGTH) continue;
      this.#isCurrent = true;
      this.#onCurrent();
      if (owesSignature) continue;
      const isBusy = position !== after && performance.now() - newsAt < 2 * BATCH_MS;
      if (entries?.length) newsAt = performance.now();
      if (isBusy) await pause(BATCH_MS);
      else await this.#waker.wait(position, Math.min(BLOCK_MS, Math.max(roll.dueIn, 1)), this.#patience);
    }
  }

  /** A page that comes too late is applied all the same, unless another was first. */
  #catchUp(after: string, signs: boolean): Promise<Page> {
    const applied = Promise.all([signs && this.#roll.sign(after), this.#read(after)]).then(([, page]) => {
      if (!this.#isClosed && after === (this.position ?? '0-0')) this.#apply(page);
      return page;
    });
    return this.#link.inTime(this.#patience, applied);
  }

  #apply({ position, entries, isRollback }: Page): void {
    const isFirst = this.position === undefined;
    if (!entries && !isFirst) this.#roll.noteLoss();
    if (!entries) this.#listener.onGap(isFirst);
    if (isRollback) this.#listener.onRollback();
    for (const { origin, purge } of entries ?? []) {
      if (!purge) this.#listener.onGap(false);
      else if (origin !== this.#origin) this.#listener.onPurge(purge);
    }
    this.position = position;
  }

  async #read(after: string): Promise<Page> {
    const reply = (await this.run(READ, [after])) as Buffer[];
    if (!Array.isArray(reply))
      throw new Error(`the client gave ${reply} for an answer, as it does in a transaction`);
    const [state, position] = [`${reply[0]}`, `${reply[1]}`];
    if (state !== 'known') return { position, isRollback: state === 'rollback' };
    const entries: LogEntry[] = [];
    for (let i = 2; i < reply.length; i += 3) {
      const wantsConfirming = `${reply[i + 2]}` === 'confirm';
      entries.push({ origin: `${reply[i]}`, purge: purgeIn(reply[i + 1]), wantsConfirming });
    }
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
