import { both, type Pair, type Rates, repeat } from '../speed/pair.js';
import { probe } from '../speed/probe.js';
import { reportRow } from '../speed/report.js';
import { timeRound } from '../speed/round.js';
import type { Settings } from '../speed/settings.js';
import { runWrk } from '../speed/wrk.js';
import { type Member, newPrefix, withMembers } from './members.js';
import { ROTATING_KEYS, type Setup, WORKLOAD } from './protocol.js';

type Source = 'memory' | 'Redis';

/** Throws unless every hit came from `source`. */
async function timeHits(members: Pair<Member>, source: Source, seconds: number): Promise<Rates> {
  const sides = await both(members, async (member) => ({ member, before: await member.counts() }));
  const rates = await timeRound(members, WORKLOAD, seconds);
  for (const { member, before } of sides) {
    const after = await member.counts();
    const hits = after.hits - before.hits;
    const remoteHits = after.remoteHits - before.remoteHits;
    if (hits === 0 || remoteHits !== (source === 'Redis' ? hits : 0)) {
      throw new Error(`${member.name}: ${remoteHits} of ${hits} hits came from Redis`);
    }
  }
  return rates;
}

/** `setups` holds the subject and then its rival. */
async function raceHits(setups: Record<string, Setup>, source: Source, settings: Settings): Promise<Rates[]> {
  const keys = source === 'Redis' ? ROTATING_KEYS : 1;
  async function race(members: Member[]): Promise<Rates[]> {
    const pair = members as [Member, Member];
    await both(pair, async (member) => {
      // Not by wrk, which abandons its last requests and would leave their keys cold.
      for (let key = 0; key < keys; key++) await probe(member, WORKLOAD);
    });
    await both(pair, ({ port }) => runWrk(port, WORKLOAD, settings.warmUp));
    return repeat(settings.rounds, () => timeHits(pair, source, settings.seconds));
  }
  return (await repeat(settings.starts, () => withMembers(setups, race))).flat();
}

export async function reportMemoryHits(url: string, settings: Settings): Promise<void> {
  const alone: Setup = { url, prefix: newPrefix(), mode: 'plain' };
  const setups: Record<string, Setup> = {
    'with the tier': { ...alone, client: 'ioredis' },
    'without it': alone,
  };
  const rounds = await raceHits(setups, 'memory', settings);
  reportRow('Express hit from memory, 1 kB', ['with the tier', 'without it'], rounds, 0.95);
}

export async function reportRedisHits(url: string, settings: Settings): Promise<void> {
  const through = (client: 'ioredis' | 'redis'): Setup => ({
    client,
    url,
    prefix: newPrefix(),
    mode: 'rotating',
  });
  const rounds = await raceHits({ ioredis: through('ioredis'), redis: through('redis') }, 'Redis', settings);
  reportRow('Express hit from Redis, 1 kB, by client', ['ioredis', 'redis'], rounds);
}
