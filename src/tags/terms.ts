import type { Lifetime } from '../http/freshness.js';
import type { Terms } from '../memory/entry.js';
import type { Collector } from './collector.js';

/** A response has the tags that it collected, and is fresh no longer than the values that it read. */
export function withCollected(terms: Terms, { tags, freshUntil }: Collector): Terms {
  const longest = Math.max(freshUntil - terms.bornAt, 0);
  const capped = (lifetime: Lifetime): Lifetime =>
    lifetime.fresh > longest ? { ...lifetime, fresh: longest } : lifetime;
  return {
    ...terms,
    tags: [...new Set([...terms.tags, ...tags.keys()])],
    lifetime: capped(terms.lifetime),
    publicLifetime: terms.publicLifetime && capped(terms.publicLifetime),
    permanent: terms.permanent && longest === Infinity,
  };
}
