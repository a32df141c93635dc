import { both, type Pair, type Rates, repeat } from '../speed/pair.js';
import { probe } from '../speed/probe.js';
import { reportRow } from '../speed/report.js';
import { timeRound } from '../speed/round.js';
import type { Settings } from '../speed/settings.js';
import { runWrk } from '../speed/wrk.js';
import { type Member, newPrefix, withMembers } from './members.js';
import { ROTATING_KEYS, type Setup, WORKLOAD } from './protocol.js';

/** Throws unless every hit came from Redis. */
async function timeHits(members: Pair<Member>, seconds: number): Promise<Rates> {
  const sides = await both(members, async (member) => ({ member, before: await member.counts() }));
  const rates = await timeRound(members, WORKLOAD, seconds);
  for (const { member, before } of sides) {
    const after = await member.counts();
    const hits = after.hits - before.hits;
    const remoteHits = after.remoteHits - before.remoteHits;
    if (hits === 0 || remoteHits !== hits) {
      throw new Error(`${member.name}: ${remoteHits} of ${hits} hits came from Redis`);
    }
  }
  return rates;
}

async function race(members: Member[], settings: Settings): Promise<Rates[]> {
  const pair = members as [Member, Member];
  await both(pair, async (member) => {
    // Not by wrk, which abandons its last requests and would leave their keys cold.
    for (let key = 0; key < ROTATING_KEYS; key++) await probe(member, WORKLOAD);
  });
  await both(pair, ({ port }) => runWrk(port, WORKLOAD, settings.warmUp));
  return repeat(settings.rounds, () => timeHits(pair, settings.seconds));
}

export async function reportRedisHits(url: string, settings: Settings): Promise<void> {
  const through = (client: Setup['client']): Setup => ({
    client,
    url,
    prefix: newPrefix(),
    mode: 'rotating',
  });
  const setups = { ioredis: through('ioredis'), redis: through('redis') };
  const starts = await repeat(settings.starts, () =>
    withMembers(setups, (members) => race(members, settings)),
  );
  reportRow('Express hit from Redis, 1 kB, by client', ['ioredis', 'redis'], starts.flat());
}
