import { normalQuery } from '../http/address.js';
import { digest } from '../http/digest.js';
import { isFiltering, WHOLE_QUERY } from '../http/query.js';
import { MultiMap } from '../support/multimap.js';
import { addressesOf, covers, type Purge, type Purgeable } from './purge.js';
import { indexedPrefix, parentOf } from './url-tree.js';

/** Up to this many purges are quicker to try one by one than to look up. */
const FEW = 8;

/** As in a purge's `hosts`. */
const EVERY_HOST = '';

/**
 * Purges to check later arrivals against, such as the entries of a snapshot. A check looks only at the purges that
 * may cover the entry, however large the set is.
 */
export class PurgeSet<Member extends { readonly purge: Purge }> {
  readonly #all = new Set<Member>();
  /** By audience, and then by place. So the purges of one path for many hosts or keys are kept apart. */
  readonly #byAudience = new Map<string, MultiMap<Member>>();
  /** A key's digest is worked out only while some purge is for one key. */
  #keyPurges = 0;

  get size(): number {
    return this.#all.size;
  }

  add(member: Member): void {
    this.#all.add(member);
    if (keyOf(member.purge) !== undefined) this.#keyPurges++;
    for (const audience of audiencesOf(member.purge)) {
      const byPlace = this.#byAudience.get(audience) ?? new MultiMap<Member>();
      this.#byAudience.set(audience, byPlace);
      for (const place of placesOf(member.purge)) byPlace.add(place, member);
    }
  }

  delete(member: Member): void {
    if (!this.#all.delete(member)) return;
    if (keyOf(member.purge) !== undefined) this.#keyPurges--;
    for (const audience of audiencesOf(member.purge)) {
      const byPlace = this.#byAudience.get(audience);
      for (const place of placesOf(member.purge)) byPlace?.delete(place, member);
      if (byPlace?.size === 0) this.#byAudience.delete(audience);
    }
  }

  covering(target: Purgeable): Member[] {
    if (this.size <= FEW) return [...this.#all].filter(({ purge }) => covers(purge, target));
    // A tag purge is found only under one of the target's own tags, and so needs no second look.
    return [...this.#candidates(target)].filter(({ purge }) => purge.by === 'tag' || covers(purge, target));
  }

  #candidates(target: Purgeable): Set<Member> {
    const hosts = addressesOf(target).flatMap((address) => address.hosts.split(','));
    const audiences = new Set([EVERY_HOST, ...hosts]);
    if (this.#keyPurges > 0) audiences.add(keyAudience(digest(target.key)));
    const places = placesFor(target);
    const candidates = new Set<Member>();
    for (const audience of audiences) {
      const byPlace = this.#byAudience.get(audience);
      if (!byPlace) continue;
      for (const place of places) for (const member of byPlace.get(place)) candidates.add(member);
    }
    return candidates;
  }
}

function keyOf(purge: Purge): string | undefined {
  return purge.by === 'url' ? purge.key : undefined;
}

/** Begins with a comma, which no single host holds. */
function keyAudience(keyDigest: string): string {
  return `,${keyDigest}`;
}

/** Whose entries a purge is for: one key's, some hosts', or every host's. */
function audiencesOf(purge: Purge): Iterable<string> {
  const key = keyOf(purge);
  if (key !== undefined) return [keyAudience(key)];
  return 'hosts' in purge ? new Set(purge.hosts.split(',')) : [EVERY_HOST];
}

/**
 * Where a purge is filed: under its label, with purges for a single query kept apart. An entry whose key ignores
 * some parameters may be covered by a purge for any query.
 */
function placesOf(purge: Purge): string[] {
  const label = labelOf(purge);
  if (purge.by !== 'url' || purge.query === '') return [label];
  return [`${label}?=${normalQuery(`?${purge.query}`, WHOLE_QUERY)}`, `${label}?any`];
}

function placesFor(target: Purgeable): string[] {
  const byQuery = addressesOf(target).map(
    (one) => `url ${one.path}?${isFiltering(one) ? 'any' : `=${one.query}`}`,
  );
  return [...labelsOf(target), ...byQuery];
}

/** A purge can cover only entries that have its label. */
export function labelOf(purge: Purge): string {
  if (purge.by === 'all') return 'prefix ';
  if (purge.by === 'tag') return `tag ${purge.tag}`;
  return purge.by === 'url' ? `url ${purge.path}` : `prefix ${indexedPrefix(purge.path)}`;
}

export function labelsOf(target: Purgeable): string[] {
  const paths = addressesOf(target).map(({ path }) => path);
  const labels = new Set([
    ...paths.map((path) => `url ${path}`),
    ...target.tags.map((tag) => `tag ${tag}`),
    'prefix ',
  ]);
  for (const path of paths) {
    for (let prefix = indexedPrefix(path); prefix !== ''; prefix = parentOf(prefix))
      labels.add(`prefix ${prefix}`);
  }
  return [...labels];
}
