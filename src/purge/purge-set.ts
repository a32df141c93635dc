import { normalQuery } from '../http/address.js';
import { isFiltering, WHOLE_QUERY } from '../http/query.js';
import { MultiMap } from '../support/multimap.js';
import { addressesOf, covers, type Purge, type Purgeable } from './purge.js';
import { indexedPrefix, parentOf } from './url-tree.js';

/** Up to this many purges are quicker to try one by one than to look up. */
const FEW = 8;

/**
 * Purges to check later arrivals against, such as the entries of a snapshot. A check looks only at the purges that
 * may cover the entry, however large the set is.
 */
export class PurgeSet<Member extends { readonly purge: Purge }> {
  readonly #all = new Set<Member>();
  readonly #byPlace = new MultiMap<Member>();

  get size(): number {
    return this.#all.size;
  }

  add(member: Member): void {
    this.#all.add(member);
    for (const place of placesOf(member.purge)) this.#byPlace.add(place, member);
  }

  delete(member: Member): void {
    this.#all.delete(member);
    for (const place of placesOf(member.purge)) this.#byPlace.delete(place, member);
  }

  covering(target: Purgeable): Member[] {
    const candidates =
      this.size <= FEW
        ? this.#all
        : new Set(placesFor(target).flatMap((place) => [...this.#byPlace.get(place)]));
    return [...candidates].filter(({ purge }) => covers(purge, target));
  }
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
