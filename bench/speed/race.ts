import { checkWouldStore } from './checks.js';
import { both, type Pair, type Rates, repeat, withBoth } from './pair.js';
import { probe } from './probe.js';
import { isProxy } from './proxies.js';
import { startProxy } from './proxy-server.js';
import { timeRound } from './round.js';
import type { Rival } from './rows.js';
import { type Prebuilt, type Server, startServer } from './server.js';
import type { Settings } from './settings.js';
import { MISS_BUDGET, WORKLOADS, type Workload, type WorkloadName } from './workloads.js';
import { runWrk } from './wrk.js';

export interface Side {
  readonly name: Rival;
  /** Where its stillwarm comes from, if not from here. */
  readonly checkout?: string | undefined;
}

/** Node adds these to every response. */
const AUTOMATIC = /^(date|connection|keep-alive)$/i;

async function hitOf(server: Server, workload: Workload): Promise<Prebuilt> {
  await probe(server, workload);
  const { rawHeaders, body } = await probe(server, workload);
  const headers = rawHeaders.filter((_, index) => !AUTOMATIC.test(rawHeaders[index - (index % 2)] ?? ''));
  return { headers, base64: body.toString('base64') };
}

/** Misses go on until their bodies alone would fill the budget, so that every timed one evicts. */
async function warmUp(servers: Pair<Server>, workload: Workload, seconds: number): Promise<void> {
  const needed = workload.traffic === 'miss' ? MISS_BUDGET / workload.bodyBytes : 0;
  let sent = 0;
  do {
    // In short runs, since closing connections takes paths that would otherwise undo optimised code in a round.
    const runs = await repeat(sent ? 1 : seconds, () =>
      both(servers, ({ port }) => runWrk(port, workload, 1)),
    );
    const requests = runs.reduce((sum, [subject]) => sum + subject.requests, 0);
    if (requests === 0) throw new Error(`${servers[0].name}: no answers in the warm-up`);
    sent += requests;
  } while (sent < needed);
}

/** Times two new servers side by side. The floor copies the subject's hit. */
export function race(workloadName: WorkloadName, sides: Pair<Side>, settings: Settings): Promise<Rates[]> {
  const workload: Workload = WORKLOADS[workloadName];
  let subject: Server | undefined;

  async function start({ name, checkout }: Side): Promise<Server> {
    if (isProxy(name)) return startProxy(name, workloadName);
    const prebuilt = name === 'node-floor' ? await hitOf(subject as Server, workload) : undefined;
    const server = await startServer(name, workloadName, { checkout, prebuilt });
    subject ??= server;
    return server;
  }

  return withBoth(sides, start, async (servers) => {
    await both(servers, (server) => probe(server, workload));
    await warmUp(servers, workload, settings.warmUp);
    const rounds = await repeat(settings.rounds, () => timeRound(servers, workload, settings.seconds));
    if (workload.dryRun) await checkWouldStore(servers[0], workload);
    return rounds;
  });
}
