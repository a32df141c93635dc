import type { Address } from '../http/address.js';
import type { Coding } from '../http/coding.js';
import type { Content, HeaderEdits } from '../http/content.js';
import type { OwnLifetime } from '../http/downstream.js';
import { type Lifetime, usefulAge } from '../http/freshness.js';
import type { HeaderList, HeaderValue } from '../http/headers.js';
import type { Privacy } from '../http/privacy.js';
import type { VaryNames } from '../http/vary.js';
import { Slot } from '../store/slot.js';
import { ownString } from '../support/strings.js';
import { BUFFER_BYTES, ENTRY_BYTES, headerBytes, textBytes } from './footprint.js';

/** On what terms a response is kept. */
export interface Terms {
  /** When the response's age was 0. */
  readonly bornAt: number;
  readonly lifetime: Lifetime;
  /** The lifetime for requests with credentials. If undefined, such requests never get the entry. */
  readonly publicLifetime: Lifetime | undefined;
  readonly permanent: boolean;
  /** The handler gave the response a validator, and so can be asked whether the response still holds. */
  readonly canRevalidate: boolean;
  readonly tags: readonly string[];
  /** The milliseconds that the handler took. */
  readonly cost: number;
}

/** Which requests a response is for. */
export interface Identity {
  readonly key: string;
  readonly address: Address;
  /** The URL that the request was rewritten to. */
  readonly alias?: Address | undefined;
  readonly vary: VaryNames;
  readonly variant: string;
}

export interface Stored extends Content {
  /** Not encoded, unless its headers say so. */
  readonly body: Buffer;
  /** Whether clients that accept gzip or brotli get such a copy. */
  readonly compressible: boolean;
}

/** A body in one coding, with its headers ready to send. */
export interface Copy {
  readonly headers: HeaderList;
  readonly body: Buffer;
  /** The status line and the headers as Node has written them, once hits have shown that to be worth keeping. */
  headText?: string | undefined;
  /** Node has accepted each of the headers once. */
  isChecked?: boolean;
}

/** A promise while the copy is being made, which gives up after a moment; null if there will be none. */
export type Copies = Partial<Record<Coding, Copy | Promise<Copy | undefined> | null>>;

/** Where the bytes of a route's entries are summed. */
export interface Account {
  bytes: number;
}

/** Who is asking, as far as an entry's lifetime goes. */
export interface Reader {
  readonly credential: string | undefined;
  /** By this route's rules on privacy, which may be stricter than those that the entry was stored under. */
  mayHave(entry: Entry): boolean;
}

/** After a refresh fails, the next waits this long, and twice as long after each further failure. */
const BACK_OFF_MS = { first: 1000, longest: 60_000 };

const NO_TAGS: readonly string[] = [];

/** One stored response. Its strings are copies, so that it holds no more than it is charged for. */
export class Entry extends Slot implements Stored {
  readonly key: string;
  readonly address: Address;
  readonly alias: Address | undefined;
  readonly vary: VaryNames;
  readonly variant: string;

  readonly status: number;
  readonly statusMessage: string | undefined;
  readonly headers: HeaderList;
  readonly edits: HeaderEdits | undefined;
  readonly body: Buffer;
  readonly compressible: boolean;
  copies: Copies | undefined = undefined;
  headText: string | undefined = undefined;
  isChecked = false;

  readonly bornAt: number;
  readonly canRevalidate: boolean;
  readonly tags: readonly string[];
  lifetime: Lifetime;
  publicLifetime: Lifetime | undefined;
  /** The number of the last purge that this entry is known to have survived. */
  purgesSeen = 0;
  hits = 0;
  /** How many 304s in a row have confirmed this body. */
  renewals = 0;
  /** An entry from a tier has no account until it is first served. */
  account: Account | undefined = undefined;
  /** Worked out by the first hit that needs it. */
  ownLifetime: OwnLifetime | undefined = undefined;
  /** The last rules under which its headers were found to hold no token. */
  clearedBy: Privacy | undefined = undefined;
  #backOff: { readonly delay: number; readonly until: number } | undefined = undefined;

  constructor(identity: Identity, content: Stored, terms: Terms) {
    const { address, alias, variant } = identity;
    const key = ownString(identity.key);
    super(
      variant === '' ? key : `${key}\n${variant}`,
      0,
      terms.bornAt + usefulAge(terms.lifetime, terms.canRevalidate),
    );
    this.key = key;
    this.address = ownAddress(address);
    this.alias = alias && ownAddress(alias);
    this.vary = identity.vary;
    this.variant = ownString(variant);

    this.status = content.status;
    this.statusMessage = content.statusMessage;
    this.headers = ownHeaders(content.headers);
    this.edits = content.edits;
    this.body = content.body;
    this.compressible = content.compressible;

    this.bornAt = terms.bornAt;
    this.canRevalidate = terms.canRevalidate;
    this.tags = terms.tags.length === 0 ? NO_TAGS : terms.tags.map(ownString);
    this.lifetime = terms.lifetime;
    this.publicLifetime = terms.publicLifetime;
    this.permanent = terms.permanent;
    this.cost = terms.cost;
    this.bytes = this.#weigh();
  }

  lifetimeFor(reader: Reader): Lifetime | undefined {
    const lifetime = reader.credential === undefined ? this.lifetime : this.publicLifetime;
    return lifetime && reader.mayHave(this) ? lifetime : undefined;
  }

  /** Whether a request can get it without waiting for the handler. */
  isServable(now: number, lifetime: Lifetime = this.lifetime): boolean {
    return now - this.bornAt < lifetime.fresh + lifetime.staleWhileRevalidate;
  }

  backOff(now: number): void {
    const delay = this.#backOff ? Math.min(this.#backOff.delay * 2, BACK_OFF_MS.longest) : BACK_OFF_MS.first;
    this.#backOff = { delay, until: now + delay };
  }

  isBackingOff(now: number): boolean {
    return this.#backOff !== undefined && now < this.#backOff.until;
  }

  /** Whether the entry may stand in for a handler that fails or takes too long. */
  backsUp(reader: Reader, now: number): boolean {
    const lifetime = this.lifetimeFor(reader);
    if (!lifetime || lifetime.staleIfError === 0) return false;
    return now - this.bornAt < lifetime.fresh + lifetime.staleIfError;
  }

  /** Ends its freshness at `time`, where its stale windows then begin. */
  expire(time: number): void {
    const age = Math.max(time - this.bornAt, 0);
    const cut = (lifetime: Lifetime): Lifetime => ({ ...lifetime, fresh: Math.min(lifetime.fresh, age) });
    this.lifetime = cut(this.lifetime);
    this.publicLifetime &&= cut(this.publicLifetime);
  }

  isExpiredBy(time: number): boolean {
    return this.bornAt + Math.max(this.lifetime.fresh, this.publicLifetime?.fresh ?? 0) <= time;
  }

  /** For an entry that is not stored yet. */
  softPurge(time: number): void {
    this.expire(time);
    this.permanent = false;
    this.deadAt = this.usefulUntil();
  }

  usefulUntil(): number {
    return this.bornAt + usefulAge(this.lifetime, this.canRevalidate);
  }

  #weigh(): number {
    const { hosts, path, query } = this.address;
    const texts = [this.key, hosts, path, query, this.statusMessage ?? ''].concat(this.tags);
    if (this.variant !== '') texts.push(this.id as string, this.variant, ...this.vary);
    if (this.alias) texts.push(this.alias.hosts, this.alias.path, this.alias.query);
    const edits = this.edits ? textBytes([...this.edits.appended, ...this.edits.removed]) : 0;
    return (
      ENTRY_BYTES + textBytes(texts) + headerBytes(this.headers) + edits + BUFFER_BYTES + this.body.length
    );
  }
}

let lastHeaders: HeaderList = [];

/** Most headers are the same as the previous entry's, so the two entries share those strings. */
function ownHeaders(headers: HeaderList): HeaderList {
  if (headers.length === 0) return headers;
  lastHeaders = headers.map((value, i) => (value === lastHeaders[i] ? lastHeaders[i] : ownValue(value)));
  return lastHeaders;
}

function ownValue(value: HeaderValue): HeaderValue {
  return typeof value === 'string' ? ownString(value) : value.map(ownString);
}

function ownAddress({ hosts, path, query, ignoredQuery, keptQuery }: Address): Address {
  return { hosts: ownString(hosts), path: ownString(path), query: ownString(query), ignoredQuery, keptQuery };
}
