import { checkRun, type Reading } from './checks.js';
import { both, type Pair, type Rates } from './pair.js';
import { probe } from './probe.js';
import type { Server } from './server.js';
import type { Workload } from './workloads.js';
import { runWrk } from './wrk.js';

/**
 * Loads both servers at once, so that whatever slows their core slows them alike, and charges each its own CPU time.
 * Throws unless the responses were those that the row is about.
 */
export async function timeRound(servers: Pair<Server>, workload: Workload, seconds: number): Promise<Rates> {
  const ready = await both(servers, async (server) => {
    const before: Reading = { probe: await probe(server, workload), counts: await server.counts() };
    return { server, before };
  });
  const loaded = await both(ready, async (side) => ({
    ...side,
    totals: await runWrk(side.server.port, workload, seconds),
  }));
  return both(loaded, async ({ server, before, totals }) => {
    const after: Reading = { counts: await server.counts(), probe: await probe(server, workload) };
    checkRun(server.name, workload, { before, totals, after });
    return totals.requests / (after.counts.cpuSeconds - before.counts.cpuSeconds);
  });
}
