import type { Lease, Lookup, Member, Query, Remote } from '../../fleet/remote.js';
import { normalQuery } from '../../http/address.js';
import { digest } from '../../http/digest.js';
import { isFiltering, WHOLE_QUERY } from '../../http/query.js';
import { variantOf } from '../../http/vary.js';
import { MAX_VARIANTS } from '../../memory/entries.js';
import type { ResponseRecord } from '../../memory/response-record.js';
import type { ReadSince } from '../../purge/moment.js';
import type { DatedPurge } from '../../purge/purge.js';
import { addressesOf, EVERYTHING, type Purge } from '../../purge/purge.js';
import { labelOf, labelsOf } from '../../purge/purge-set.js';
import { within } from '../../support/timers.js';
import { decodeRecord, encodeWhole, kindOf, RESPONSE, SIGNPOST } from '../record-format.js';
import { ENDLESS_MS, Keeper } from './keeper.js';
import { LONGEST_MS, type Parcel, type RedisLease, type Settlement, type Turn, type Turns } from './lease.js';
import type { TierSettings } from './link.js';
import { PurgeLog } from './purge-log.js';
import { RecordStore } from './record-store.js';
import type { Removal } from './removals.js';
import { Script } from './script.js';

/** The facet of a record that some parameters make no difference to. A purge of any query takes it. */
const ANY_QUERY = 'q*';

const HAS_ENTRY = new Script(`return #redis.call('XRANGE', KEYS[1], ARGV[1], ARGV[1])`);

const NOTHING: Lookup = { waited: false, timedOut: false, lease: undefined };

/** One cache's responses in Redis. All that is for one path is in one shard, so a purge by URL goes to that one. */
export class RedisResponses implements Remote {
  moment: Turns = { order: 0, turns: new Map() };
  readonly #member: Member;
  readonly #records: RecordStore;
  readonly #log: PurgeLog;
  readonly #keeper: Keeper;
  /** The round that followed the last gap in the log. It gives `moment` a turn in every shard. */
  #round: Promise<void> = Promise.resolve();
  /** What no request waits for, but `close` does. */
  readonly #background = new Set<Promise<unknown>>();

  constructor(settings: TierSettings, member: Member) {
    const everything = (): DatedPurge => ({ purge: EVERYTHING, date: Date.now() });
    this.#member = member;
    this.#records = new RecordStore(settings, member.report, () => this.#removalFor(everything()));
    this.#keeper = new Keeper(member, {
      link: this.#records.link,
      run: (script, args, shard) => this.#log.run(script, args, shard),
      onTurn: (turn) => this.#note(turn),
    });
    this.#log = new PurgeLog(this.#records.link, {
      report: member.report,
      onPurge: (dated) => {
        this.#records.notePurge(digest(labelOf(dated.purge)));
        member.onPurge(dated);
      },
      onGap: (isFirst) => {
        this.#records.notePurge(digest(labelOf(EVERYTHING)));
        this.#round = this.#keeper.round();
        member.onGap(isFirst);
      },
      onRollback: () => void this.purge(everything()).catch(() => {}),
    });
  }

  get ready(): Promise<void> {
    return this.#log.ready.then(() => within(this.#records.link.settings.timeout, this.#round));
  }

  get position(): string | undefined {
    return this.#log.position;
  }

  get isUp(): boolean {
    const { link } = this.#records;
    return this.#log.isCurrent && link.shards.every((shard) => link.isUp(shard));
  }

  /** A process that is behind on purges might read what Redis has brought back, or keep what it should not. */
  isUsable(path: string, aliasPath: string = path): boolean {
    const { link } = this.#records;
    if (link.shardOf(aliasPath) !== link.shardOf(path)) return false;
    return (this.#log.isCurrent || this.#log.isStarting) && link.isUp(link.shardOf(path));
  }

  async seek(query: Query): Promise<Lookup> {
    const { link } = this.#records;
    if (!this.#log.isCurrent) await within(link.settings.timeout, this.#log.ready);
    if (!this.#log.isCurrent) return NOTHING;
    const { key, headers, exclusive, patience } = query;
    const { waited, timedOut, lease } = await this.#records.seek({
      shard: link.shardOf(query.path),
      id: this.#idOf(key, ''),
      exclusive,
      patience,
      holdFor: this.#member.waitTimeout,
      canVouch: () => this.#hasLastPurge(),
      isCancelled: query.isCancelled,
      read: (data, softPurgedAt) => {
        if (kindOf(data) === SIGNPOST.kind)
          return this.#idOf(key, variantOf(decodeRecord(SIGNPOST, data).vary, headers));
        const record = decodeRecord(RESPONSE, data);
        // Whatever is in Redis, a request gets nothing that was made for another key.
        const isOwn = record.key === key && record.variant === variantOf(record.vary, headers);
        return isOwn && query.accept(record, softPurgedAt);
      },
    });
    return { waited, timedOut, lease: lease && this.#leaseFor(lease) };
  }

  async purge(dated: DatedPurge, everywhere = false): Promise<number> {
    const log = this.#log;
    const announce = (): Promise<string> => log.append(dated, everywhere);
    const purged = this.#records.purge(
      { ...this.#removalFor(dated), name: JSON.stringify([dated.purge, everywhere]), announce },
      log.isStarting ? log.ready : undefined,
    );
    this.#track(purged);
    const hits = await purged;
    if (everywhere) await log.confirmed();
    return hits;
  }

  async purgesSince(position: string): Promise<DatedPurge[] | undefined> {
    await this.ready;
    return this.#log.since(position);
  }

  async close(): Promise<void> {
    this.#keeper.close();
    while (this.#background.size > 0) await Promise.all(this.#background);
    await this.#records.close();
    await this.#log.close();
  }

  /**
   * After a failover, a server that lacks the last purge which this process has heard may hold what that purge
   * removed. On a cluster the log is on another node, and says nothing about a shard.
   */
  async #hasLastPurge(): Promise<boolean> {
    const { link } = this.#records;
    const { position } = this.#log;
    if (link.settings.connection.isCluster || !position) return true;
    const found = link.inTime(link.settings.timeout, this.#log.run(HAS_ENTRY, [position]));
    return Number(await found.catch(() => 0)) === 1;
  }

  #note(turn: Turn): void {
    this.moment = { order: this.moment.order + 1, turns: new Map(this.moment.turns).set(turn.shard, turn) };
  }

  #leaseFor(lease: RedisLease): Lease {
    this.#note(lease.leaseId);
    return {
      store: (record, keepFor, aloneFor, replaced, since) => {
        const stored = this.#store(lease, this.#parcelFor(record, keepFor), aloneFor, since);
        const done = replaced ? this.#announce(stored, replaced) : stored.catch(() => {});
        this.#track(done);
        return done;
      },
      release: (aloneFor) => this.#track(lease.settle(aloneFor)),
    };
  }

  /**
   * A ledger cannot tell whether a tag was purged before its epoch. A response made from values that old stays out of
   * Redis, and the values go from this process, so that the next response is made from new ones and can be shared.
   */
  async #store(lease: RedisLease, parcel: Parcel, aloneFor: number, read?: ReadSince): Promise<Settlement> {
    const since: [label: string, turn: string][] = [];
    const doubtful: Purge[] = [];
    let first = Infinity;
    for (const [tag, moment] of read ?? []) {
      if (!moment) continue;
      const purge: Purge = { by: 'tag', tag, soft: false };
      const turn = lease.turnAt(moment as Turns);
      if (turn === undefined) doubtful.push(purge);
      else since.push([digest(labelOf(purge)), turn]);
      first = Math.min(first, Number(turn ?? first));
    }
    // A purge of everything counts from the earliest of the turns.
    if (since.length > 0) since.push([digest(labelOf(EVERYTHING)), `${first}`]);
    if (doubtful.length === 0) return lease.settle(aloneFor, { ...parcel, since });
    const released = await lease.settle(aloneFor);
    for (const purge of doubtful) this.#member.onPurge({ purge, date: Date.now() });
    return released;
  }

  /** A purge spares no record, so it is only the fallback. But it is replayed until Redis takes it. */
  async #announce(stored: Promise<Settlement>, replaced: DatedPurge): Promise<unknown> {
    const announced = stored.then(async (outcome) => outcome === 'stored' && this.#log.append(replaced));
    return (await announced.catch(() => false)) || this.purge(replaced);
  }

  #parcelFor(record: ResponseRecord, keepFor: number): Parcel {
    const { key, variant, vary, address, lifetime } = record;
    const queries = addressesOf(record).map((one) => (isFiltering(one) ? ANY_QUERY : facet('q', one.query)));
    const labels = labelsOf(record);
    return {
      id: this.#idOf(key, variant),
      data: encodeWhole(RESPONSE, record),
      labels: labels.map((label) => digest(label)),
      places: labels.filter((label) => !label.startsWith('tag ')).map((label) => digest(label)),
      paths: [...new Set(addressesOf(record).map(({ path }) => digest(`url ${path}`)))],
      facets: [...hostFacets(address.hosts), ...queries, facet('k', digest(key))],
      ...this.#expiryOf(record, keepFor),
      staleFor: Math.max(lifetime.staleIfError, lifetime.staleWhileRevalidate),
      ...(variant !== '' && {
        variant: { signId: this.#idOf(key, ''), sign: encodeWhole(SIGNPOST, { vary }), limit: MAX_VARIANTS },
      }),
    };
  }

  /** Only a permanent record stays for good, and if it has a version, only while some process runs that version. */
  #expiryOf({ permanent, lifetime }: ResponseRecord, keepFor: number): Pick<Parcel, 'keepFor' | 'keeper'> {
    if (keepFor <= LONGEST_MS) return { keepFor };
    if (!permanent) return { keepFor: ENDLESS_MS + (lifetime.fresh > LONGEST_MS ? 0 : lifetime.fresh) };
    return this.#member.version === undefined
      ? { keepFor }
      : { keepFor: ENDLESS_MS, keeper: this.#keeper.label };
  }

  #removalFor(dated: DatedPurge): Removal {
    const { purge, date } = dated;
    return {
      label: digest(labelOf(purge)),
      shard: purge.by === 'url' ? this.#records.link.shardOf(purge.path) : undefined,
      facets: facetsOf(purge),
      soft: purge.soft ? date : undefined,
      announce: () => this.#log.append(dated),
    };
  }

  /** Each release has its own records. Labels are common to all, so that a purge reaches every release. */
  #idOf(key: string, variant: string): string {
    return digest(JSON.stringify(['response', this.#member.version, key, variant]));
  }

  /** Ignores a failure, which the link has reported. */
  #track(work: Promise<unknown>): void {
    const forget = (): void => void this.#background.delete(done);
    const done: Promise<void> = work.then(forget, forget);
    this.#background.add(done);
  }
}

function facetsOf(purge: Purge): string[][] {
  if (purge.by === 'all' || purge.by === 'tag') return [];
  const groups = purge.hosts === '' ? [] : [hostFacets(purge.hosts)];
  if (purge.by === 'prefix') return groups;
  if (purge.query !== '') groups.push([ANY_QUERY, facet('q', normalQuery(`?${purge.query}`, WHOLE_QUERY))]);
  if (purge.key !== undefined) groups.push([facet('k', purge.key)]);
  return groups;
}

function hostFacets(hosts: string): string[] {
  return [...new Set(hosts.split(','))].map((host) => facet('h', host));
}

function facet(kind: string, text: string): string {
  return kind + digest(text);
}
