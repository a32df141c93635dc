import type { Entry } from '../memory/entry.js';
import type { DatedPurge } from '../memory/records.js';
import { MultiMap } from '../support/multimap.js';
import { covers, type Purge, type Purgeable } from './purge.js';
import { indexedPrefix, parentOf } from './purge-index.js';

/** Purges to hold against entries that arrive later. Checking one costs what may cover it, not the size of the set. */
export class PurgeSet {
  readonly #byLabel = new MultiMap<DatedPurge>();

  add(dated: DatedPurge): void {
    this.#byLabel.add(labelOf(dated.purge), dated);
  }

  /** Applies the soft purges to an entry that is not stored yet. False if a hard one covers it. */
  admits(entry: Entry, toDate: number): boolean {
    if (this.#byLabel.size === 0) return true;
    for (const label of labelsOf(entry)) {
      for (const { purge, date } of this.#byLabel.get(label)) {
        if (!covers(purge, entry)) continue;
        if (!purge.soft) return false;
        softPurge(entry, date - toDate);
      }
    }
    return true;
  }
}

/** For an entry that is not stored yet. */
export function softPurge(entry: Entry, time: number): void {
  entry.expire(time);
  entry.permanent = false;
  entry.deadAt = entry.usefulUntil();
}

/** A purge can cover only entries that have its label. */
export function labelOf(purge: Purge): string {
  if (purge.by === 'all') return 'prefix ';
  if (purge.by === 'tag') return `tag ${purge.tag}`;
  return purge.by === 'url' ? `url ${purge.path}` : `prefix ${indexedPrefix(purge.path)}`;
}

export function labelsOf({ address: { path }, tags }: Purgeable): string[] {
  const labels = [`url ${path}`, ...tags.map((tag) => `tag ${tag}`), 'prefix '];
  for (let prefix = indexedPrefix(path); prefix !== ''; prefix = parentOf(prefix))
    labels.push(`prefix ${prefix}`);
  return labels;
}
