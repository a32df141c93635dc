import type { Warming } from '../engine/warming.js';
import type { WarmingFigures } from './views.js';

/** Of all the cache's warmers together, or undefined if it has had none. The counts outlast a closed warmer. */
export function warmingFigures({ warmers, results }: Warming): WarmingFigures | undefined {
  if (warmers.size === 0 && results.size === 0) return undefined;
  const pages = { warm: 0, cold: 0 };
  for (const warmer of warmers) {
    const { warm, cold } = warmer.pages();
    pages.warm += warm;
    pages.cold += cold;
  }
  return { pages, requests: { stored: 0, ...Object.fromEntries(results) } };
}
