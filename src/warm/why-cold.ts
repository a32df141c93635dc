import type { Errand } from '../engine/visit.js';
import type { Entry } from '../memory/entry.js';
import type { WhyCold } from './api.js';
import type { Ending } from './client.js';
import { SHORTEST_GAP_MS } from './page.js';

/** Undefined if the page is stored, and visitors will not wait for it. */
export function whyCold(
  { visit, refusal }: Errand,
  ending: Ending,
  entry: Entry | undefined,
  now: number,
): WhyCold | undefined {
  if (ending.hasTimedOut) return refusal === 'event-stream' ? refusal : 'timeout';
  if (ending.thrown !== undefined) return 'thrown';
  if (!visit) return 'no-cache-layer';
  if (refusal) return refusal;
  if (ending.status === undefined) return 'incomplete';
  if (!entry) return 'purged';
  const { fresh, staleWhileRevalidate } = entry.lifetime;
  // No rate of renewals would keep a shorter-lived page warm.
  return entry.isServable(now) && fresh + staleWhileRevalidate > SHORTEST_GAP_MS ? undefined : 'no-lifetime';
}
