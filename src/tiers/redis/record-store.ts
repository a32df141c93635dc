import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Lookup } from '../../fleet/remote.js';
import { StillwarmError } from '../../support/errors.js';
import type { Report } from '../../support/report.js';
import { RedisLease } from './lease.js';
import { Link, type TierSettings } from './link.js';
import { type Removal, Removals } from './removals.js';
import { CLAIM } from './scripts/claim.js';
import { SETTLE } from './scripts/settle.js';

export interface Search {
  readonly shard: string;
  readonly id: string;
  readonly exclusive: boolean;
  /** How long to wait for another's exclusive lease, and to hold one's own. */
  readonly patience: number;
  readonly holdFor: number;
  /** Whether the server can be trusted with a record. Sent along with each read, and never rejects. */
  canVouch?(): Promise<boolean>;
  isCancelled?(): boolean;
  /** True ends the search, false goes on to the lease, and a string is the id to look at instead. */
  read(data: Buffer, softPurgedAt: number | undefined): boolean | string;
}

/** The stamp that stands for any record. */
const ANY = '*';
const POLL_MS = { first: 5, longest: 50 };

/** Records that come one after another and are all turned down: a key that is being rewritten or purged. */
const MAX_READS = 6;

/** Records in Redis, with one writer at a time for each, and purges that win over writes. For responses and values alike. */
export class RecordStore {
  readonly link: Link;
  readonly #removals: Removals;
  readonly #report: Report;
  /** For each read on its way, the labels that were purged since it was sent. */
  readonly #reads = new Set<string[]>();

  constructor(settings: TierSettings, report: Report, everything: () => Removal) {
    this.link = new Link(settings, report);
    this.#removals = new Removals(this.link, everything);
    this.#report = report;
  }

  /** An answer that Redis gave before this purge may still be on its way. */
  notePurge(label: string): void {
    for (const purged of this.#reads) purged.push(label);
  }

  /** Hides its records here at once, and is sent once `after` has resolved. */
  purge(removal: Removal, after?: Promise<unknown>): Promise<number> {
    this.notePurge(removal.label);
    return this.#removals.run(removal, after);
  }

  /** A lease that is not exclusive, whatever is stored. Rejects if Redis is out of reach. */
  async lease(shard: string, id: string): Promise<RedisLease> {
    const [, epoch, turn] = (await this.link.run(CLAIM, shard, [id, ANY, '', '0'])) as Buffer[];
    return new RedisLease(this.link, { shard, id, epoch: `${epoch}`, turn: `${turn}`, token: '' }, 0);
  }

  /** Never rejects: without Redis there is neither a record nor a lease. */
  async seek(search: Search): Promise<Lookup<RedisLease>> {
    const { shard, exclusive, holdFor } = search;
    const deadline = performance.now() + search.patience;
    const token = exclusive ? randomUUID() : '';
    let { id } = search;
    let known = '';
    let polls = 0;
    const end = (lease?: RedisLease, timedOut = false): Lookup<RedisLease> => ({
      waited: polls > 0,
      timedOut,
      lease,
    });

    for (let reads = 0; !search.isCancelled?.(); ) {
      const purged: string[] = [];
      this.#reads.add(purged);
      const claim = this.#claim(shard, id, reads < MAX_READS ? known : ANY, token);
      const vouched = search.canVouch?.();
      const reply = await claim;
      const isDoubtful = `${reply?.[0]}` === 'record' && (await vouched) === false;
      this.#reads.delete(purged);
      if (!reply) break;

      const [kind, first = '', second = '', third = ''] = reply.slice(0, 4).map(String);
      if (kind === 'ticket') {
        return end(
          new RedisLease(
            this.link,
            { shard, id, epoch: first, turn: second, token: third && token },
            holdFor,
          ),
        );
      }
      if (kind === 'busy') {
        const left = deadline - performance.now();
        if (left <= 0) return end(await this.lease(shard, id).catch(() => undefined), true);
        await sleep(Math.min(POLL_MS.first * 2 ** polls++, POLL_MS.longest, left));
        reads = 0;
        continue;
      }
      reads++;
      const labels = second.split(' ');
      if (labels.some((label) => purged.includes(label))) continue;
      const verdict =
        isDoubtful || labels.some((label) => this.#removals.hides(label))
          ? false
          : this.#read(search, reply[4], third);
      if (verdict === true) break;
      [id, known] = verdict === false ? [id, first] : [verdict, ''];
    }
    return end();
  }

  async close(): Promise<void> {
    await this.#removals.close();
    this.link.close();
  }

  /** Undefined if Redis is out of reach. */
  #claim(shard: string, id: string, known: string, token: string): Promise<Buffer[] | undefined> {
    const { link } = this;
    // Nobody would use a lease that comes late, and the fleet would wait for it to expire.
    const onLate = (): void => link.attempt(SETTLE, shard, [id, token, '0']);
    const args = [id, known, token, `${link.settings.leaseTtl}`];
    const reply = link.run(CLAIM, shard, args, { onLate });
    return (reply as Promise<Buffer[]>).catch(() => undefined);
  }

  #read(search: Search, data: Buffer | undefined, soft: string): boolean | string {
    try {
      return search.read(data ?? Buffer.alloc(0), soft === '' ? undefined : Number(soft));
    } catch (error) {
      const code = error instanceof StillwarmError ? error.code : 'ERR_STILLWARM_CORRUPT';
      this.#report(new StillwarmError(code, 'A record in Redis is taken as missing', error));
      return false;
    }
  }
}
