import { factsOf } from '../http/key.js';
import { MASK } from '../http/secret-parameters.js';
import type { Entries } from '../memory/entries.js';
import type { Entry } from '../memory/entry.js';
import { Heap } from '../store/heap.js';
import type { Now } from '../support/clock.js';
import { forEachInTurns } from '../support/timers.js';
import { maskedHost, maskedText, maskedUrl } from './masking.js';
import type { EntryPage, EntryRow, Order } from './views.js';

export interface EntryQuery {
  /** In lower case. */
  readonly search: string;
  /** A whole tag, in its own case. Empty for any. */
  readonly tag: string;
  readonly sort: Order;
  readonly page: number;
}

const PAGE_SIZE = 25;

/** The lowest comes first. */
const RANKS: Readonly<Record<Order, (entry: Entry) => number | string>> = {
  hits: (entry) => -entry.hits,
  size: (entry) => -entry.bytes,
  cost: (entry) => -entry.cost,
  newest: (entry) => -entry.bornAt,
  expiry: (entry) => entry.bornAt + entry.lifetime.fresh,
  url: (entry) => entry.address.path,
};

export const ORDERS = Object.keys(RANKS) as readonly Order[];

/** The rank is read once, because hits go on being counted. `place` settles ties. */
interface Ranked {
  readonly entry: Entry;
  readonly rank: number | string;
  readonly place: number;
}

function follows(a: Ranked, b: Ranked): boolean {
  return a.rank === b.rank ? a.place > b.place : a.rank > b.rank;
}

/** One pass that keeps only the entries up to the end of the page, and lets requests be served meanwhile. */
export async function listEntries(
  entries: Entries,
  now: Now,
  { search, tag, sort, page: asked }: EntryQuery,
): Promise<EntryPage> {
  const time = now();
  const rankOf = RANKS[sort];
  const lastOnTop = new Heap<Ranked>(follows, () => {});
  let total = 0;
  await forEachInTurns(entries.all(), (entry) => {
    if (entry.deadAt <= time || (tag !== '' && !showsTag(entry, tag))) return;
    if (search !== '' && !matches(entry, search)) return;
    const ranked = { entry, rank: rankOf(entry), place: total++ };
    if (lastOnTop.items.length === asked * PAGE_SIZE) {
      if (follows(ranked, lastOnTop.top as Ranked)) return;
      lastOnTop.removeAt(0);
    }
    lastOnTop.push(ranked);
  });

  const pages = Math.max(Math.ceil(total / PAGE_SIZE), 1);
  const page = Math.min(asked, pages);
  const rows: EntryRow[] = [];
  while (lastOnTop.items.length > (page - 1) * PAGE_SIZE) {
    rows.unshift(rowOf((lastOnTop.top as Ranked).entry, now()));
    lastOnTop.removeAt(0);
  }
  return { total, page, pages, rows };
}

/** By what the row shows, so that a search cannot probe for what is masked. Masking is slow, and comes last. */
function matches({ key, tags }: Entry, search: string): boolean {
  const has = (text: string): boolean => text.toLowerCase().includes(search);
  if (!has(key) && !tags.some(has)) return false;
  const { host, url, scope } = factsOf(key);
  return (
    (has(host) && has(maskedHost(host, scope))) ||
    (has(url) && has(maskedUrl(url, scope))) ||
    tags.some((tag) => has(tag) && has(maskedText(tag, scope)))
  );
}

/** As with a search, a guess at a masked tag finds nothing. */
function showsTag({ key, tags }: Entry, shown: string): boolean {
  const candidates = shown.includes(MASK) ? tags : tags.filter((tag) => tag === shown);
  if (candidates.length === 0) return false;
  const { scope } = factsOf(key);
  return candidates.some((tag) => maskedText(tag, scope) === shown);
}

function rowOf(entry: Entry, now: number): EntryRow {
  const { method, host, url, scope, hasCustomKey, hasToken } = factsOf(entry.key);
  const age = Math.round(now - entry.bornAt);
  const { fresh } = entry.lifetime;
  return {
    method,
    host: maskedHost(host, scope),
    url: maskedUrl(url, scope),
    status: entry.status,
    bytes: entry.bytes,
    hits: entry.hits,
    cost: entry.cost,
    age,
    freshFor: fresh === Infinity ? null : fresh - age,
    tags: entry.tags.map((tag) => maskedText(tag, scope)),
    vary: entry.vary,
    isPermanent: entry.permanent,
    isScoped: scope !== undefined || hasToken,
    hasCustomKey,
  };
}
