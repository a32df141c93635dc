import { randomUUID } from 'node:crypto';
import { startChild } from '../speed/child.js';
import { pinned } from '../speed/pinning.js';
import { scriptCommand } from '../speed/script.js';
import type { Server } from '../speed/server.js';
import type { Answers, MemberCounts, Setup } from './protocol.js';

export interface Member extends Server {
  counts(): Promise<MemberCounts>;
  ask<Question extends keyof Answers>(question: Question): Promise<Answers[Question]>;
}

export const FLEET_SIZE = 4;

/** Processes that share one prefix, by name. */
export function fleetOf(url: string): Record<string, Setup> {
  const setup: Setup = { client: 'ioredis', url, prefix: newPrefix(), mode: 'stamped' };
  return Object.fromEntries(Array.from({ length: FLEET_SIZE }, (_, i) => [`process ${i + 1}`, setup]));
}

export function newPrefix(): string {
  return `${randomUUID().slice(0, 8)}:`;
}

async function startMember(name: string, setup: Setup): Promise<Member> {
  const command = scriptCommand(new URL('serve.ts', import.meta.url), [JSON.stringify(setup)]);
  const { greeting: port, ask, stop } = await startChild(name, pinned('server', command));
  return { name, port, ask, stop, counts: () => ask('counts') };
}

/** Runs `measure` on a process for each setup. Throws if one lost Redis, since it then measured something else. */
export async function withMembers<T>(
  setups: Record<string, Setup>,
  measure: (members: Member[]) => Promise<T>,
): Promise<T> {
  const members: Member[] = [];
  try {
    for (const [name, setup] of Object.entries(setups)) members.push(await startMember(name, setup));
    const result = await measure(members);
    for (const { name, counts } of members) {
      const { errors } = await counts();
      if (errors > 0) throw new Error(`${name}: ${errors} failures were reported`);
    }
    return result;
  } finally {
    await Promise.all(members.map((member) => member.stop()));
  }
}
