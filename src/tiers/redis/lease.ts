import type { Moment } from '../../purge/moment.js';
import type { Argument } from './connection.js';
import { pause } from './deadline.js';
import type { Link } from './link.js';
import { RENEW } from './scripts/claim.js';
import { SETTLE } from './scripts/settle.js';

/** A record and all that Redis needs to find, purge and expire it. */
export interface Parcel {
  readonly id: string;
  readonly data: Buffer;
  /** A purge goes by one label, and may narrow that by facets. */
  readonly labels: readonly string[];
  /** Those of the labels that a purge may narrow by query. */
  readonly paths?: readonly string[];
  /** Those of the labels that a purge may narrow by host. */
  readonly places?: readonly string[];
  readonly facets: readonly string[];
  /** Labels whose purges count from an earlier turn of the lease's epoch. */
  readonly since?: readonly (readonly [label: string, turn: string])[];
  /** In milliseconds: for how long in all, and for how long after a soft purge. */
  readonly keepFor: number;
  readonly staleFor: number;
  /** The label of the keeper that renews the record before `keepFor` is over. */
  readonly keeper?: string;
  /** For a variant: the signpost that leads to it, whose id also labels the key's variants, and how many it may have. */
  readonly variant?: {
    readonly signId: string;
    readonly sign: Buffer;
    readonly limit: number;
  };
}

/** A place in one shard's order of fills and purges. */
export interface Turn {
  readonly shard: string;
  readonly epoch: string;
  readonly turn: string;
}

/** What Redis knows a lease by. */
export interface LeaseId extends Turn {
  readonly id: string;
  /** Empty unless the lease is exclusive. */
  readonly token: string;
}

/** The last turn in each shard, as of one moment. */
export interface Turns extends Moment {
  readonly turns: ReadonlyMap<string, Turn>;
}

/** `refused`: a purge or a newer record came first. `void`: Redis has lost the ledger that would tell. */
export type Settlement = 'stored' | 'refused' | 'void';

/** No request waits for a write, and a large one takes a while. */
const WRITE_TIMEOUT_MS = 2000;

/** The right to write one record. An exclusive lease renews itself until it is settled. */
export class RedisLease {
  readonly #link: Link;
  readonly leaseId: LeaseId;
  #isSettled = false;

  /** After `holdFor`, the lease is left to expire, so that a hung fill does not block the fleet. */
  constructor(link: Link, leaseId: LeaseId, holdFor: number) {
    this.#link = link;
    this.leaseId = leaseId;
    if (leaseId.token !== '') void this.#renew(performance.now() + holdFor);
  }

  async settle(aloneFor: number, parcel?: Parcel): Promise<Settlement> {
    const { shard, id, epoch, turn, token } = this.leaseId;
    const wasSettled = this.#isSettled;
    this.#isSettled = true;
    if (wasSettled || (token === '' && !parcel)) return 'refused';
    const args = [id, token, `${aloneFor}`, epoch, turn, ...(parcel ? argumentsOf(parcel) : [])];
    const timeout = Math.max(this.#link.settings.timeout, WRITE_TIMEOUT_MS);
    return `${await this.#link.run(SETTLE, shard, args, { timeout })}` as Settlement;
  }

  /** The turn of `moment` in this lease's ledger. Undefined if that ledger may lack purges since the moment. */
  turnAt(moment: Turns): string | undefined {
    const then = moment.turns.get(this.leaseId.shard);
    return then?.epoch === this.leaseId.epoch ? then.turn : undefined;
  }

  async #renew(until: number): Promise<void> {
    const { shard, id, token } = this.leaseId;
    const { leaseTtl } = this.#link.settings;
    for (;;) {
      await pause(leaseTtl / 3);
      if (this.#isSettled || performance.now() > until) return;
      await this.#link.run(RENEW, shard, [id, token, `${leaseTtl}`]).catch(() => {});
    }
  }
}

function argumentsOf({
  id,
  data,
  labels,
  since = [],
  paths = [],
  places = [],
  keeper = '',
  facets,
  keepFor,
  staleFor,
  variant,
}: Parcel): Argument[] {
  const record = [
    since.map(([label, turn]) => `${label}=${turn}`).join(' '),
    labels.join(' '),
    paths.join(' '),
    places.join(' '),
    facets.join(' '),
    milliseconds(keepFor),
    milliseconds(staleFor),
    keeper,
    id,
    data,
  ];
  return variant ? [...record, variant.signId, variant.sign, `${variant.limit}`] : record;
}

/** Lua prints larger numbers with an exponent. This is a century. */
export const LONGEST_MS: number = 3e12;

function milliseconds(duration: number): string {
  return duration > LONGEST_MS ? '-1' : `${Math.ceil(duration)}`;
}
