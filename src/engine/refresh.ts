import type { Fleet } from '../fleet/fleet.js';
import type { Miss } from './miss.js';
import type { Reply } from './reply.js';
import type { Visit } from './visit.js';

/** Send the stale copy, and then run the handler out of the client's reach. */
export interface Refresh {
  readonly kind: 'refresh';
  readonly stale: Reply;
  readonly miss: Miss;
  /** False if the handler need not run after all: there has been a purge, or another has refreshed. Never rejects. */
  start(): Promise<boolean>;
}

/** Takes the fleet's exclusive lease first, or else cancels the fill. */
export async function startRefresh(
  miss: Miss,
  visit: Visit,
  fleet: Fleet | undefined,
  backOff: () => void,
): Promise<boolean> {
  const { fill } = miss;
  if (fill.state === 'running' && fleet?.isUsable(visit)) {
    const consultation = { exclusive: true, patience: 0, acceptsStale: false, isCancelled: () => false };
    const { entry, timedOut, lease } = await fleet.consult(visit, consultation);
    fill.hold(lease);
    if (timedOut) backOff();
    if (entry || timedOut) fill.cancel();
  }
  if (fill.state !== 'running') return false;
  miss.start();
  return true;
}
