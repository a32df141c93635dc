import { type Probe, probe } from './probe.js';
import type { Counts, Server } from './server.js';
import type { Workload } from './workloads.js';
import { CONNECTIONS, type Totals } from './wrk.js';

export interface Reading {
  readonly probe: Probe;
  readonly counts: Counts;
}

interface Run {
  readonly before: Reading;
  readonly totals: Totals;
  readonly after: Reading;
}

/** `Age`, the remaining lifetime and Varnish's request number gain or lose digits as time passes. */
const SLACK_BYTES = 4;
const CACHE_STATUS = { hit: /; hit/, miss: /; stored/, bypass: /; fwd=bypass/, cold: /^stillwarm/ };

/** Throws unless a timed run did what its row says. */
export function checkRun(name: string, workload: Workload, { before, totals, after }: Run): void {
  const { requests, bytes, errors } = totals;
  function check(holds: boolean, problem: string): void {
    if (!holds) throw new Error(`${name}: ${problem}`);
  }
  function checkCount(what: 'handlerCalls' | 'wouldBeHits', isEach: boolean): void {
    const count = (after.counts[what] ?? 0) - (before.counts[what] ?? 0);
    const isRight = isEach ? count >= requests && count <= requests + CONNECTIONS : count === 0;
    check(isRight, `${what} rose by ${count} in ${requests} requests`);
  }

  check(requests > 0 && errors === 0, `${errors} errors in ${requests} requests`);

  // When the load stops, each connection may have one request that is served but not counted.
  const sizes = [before.probe.wireBytes, after.probe.wireBytes];
  const least = requests * (Math.min(...sizes) - SLACK_BYTES);
  const most = (requests + CONNECTIONS) * (Math.max(...sizes) + SLACK_BYTES);
  check(bytes >= least && bytes <= most, `${bytes} bytes for ${requests} responses of ${sizes[1]}`);

  const { traffic, dryRun = false } = workload;
  checkCount('handlerCalls', traffic !== 'hit');
  if (!name.endsWith('stillwarm')) return;

  const { cacheStatus } = after.probe;
  check((dryRun ? /dry-run/ : CACHE_STATUS[traffic]).test(cacheStatus), `Cache-Status was ${cacheStatus}`);
  if (dryRun) checkCount('wouldBeHits', false);
  else if (traffic === 'miss') check(after.counts.evictions > before.counts.evictions, 'nothing was evicted');
}

/** A dry run that stored nothing would pass for one that only misses, and be cheaper. */
export async function checkWouldStore(server: Server, workload: Workload): Promise<void> {
  const samePage: Workload = { ...workload, traffic: 'hit' };
  await probe(server, samePage);
  await probe(server, samePage);
  if (!(await server.counts()).wouldBeHits) throw new Error(`${server.name}: the dry run stored nothing`);
}
