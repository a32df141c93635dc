import { median } from '../median.js';
import { probe } from '../speed/probe.js';
import { grouped, verdict } from '../speed/report.js';
import { FLEET_SIZE, fleetOf, type Member, withMembers } from './members.js';
import { ARRIVAL_HEADER, EDITION_HEADER, sharedNow, WORKLOAD } from './protocol.js';

interface Sighting {
  readonly edition: string;
  readonly arrivedAt: number;
}

const PURGES = 1000;
const WARM_UP_PURGES = 50;
const TARGET_MS = 50;
const GIVE_UP_MS = 10_000;

async function look(member: Member): Promise<Sighting> {
  const { rawHeaders } = await probe(member, WORKLOAD);
  function header(name: string): string {
    const at = rawHeaders.findIndex((text) => text.toLowerCase() === name.toLowerCase());
    if (at < 0) throw new Error(`${member.name}: no ${name} header`);
    return rawHeaders[at + 1] as string;
  }
  return { edition: header(EDITION_HEADER), arrivedAt: Number(header(ARRIVAL_HEADER)) };
}

/** Leaves the entry in every process's memory, and throws unless they all have the same one. */
async function commonEdition(members: Member[]): Promise<string> {
  const editions = new Set((await Promise.all(members.map(look))).map(({ edition }) => edition));
  const [edition] = editions;
  if (edition === undefined || editions.size > 1) throw new Error('The processes serve different responses');
  return edition;
}

/** When the first request that no longer got `old` arrived. That leaves out the refill, and errs late by one poll. */
async function firstWithout(old: string, member: Member): Promise<number> {
  for (const deadline = sharedNow() + GIVE_UP_MS; sharedNow() < deadline; ) {
    const { edition, arrivedAt } = await look(member);
    if (edition !== old) return arrivedAt;
  }
  throw new Error(`${member.name}: still serves a purged response after ${GIVE_UP_MS} ms`);
}

async function timePurges(members: Member[]): Promise<number[]> {
  const delays: number[] = [];
  let old = await commonEdition(members);
  for (let i = 0; i < WARM_UP_PURGES + PURGES; i++) {
    const purger = members[i % members.length] as Member;
    const others = members.filter((member) => member !== purger);
    const [calledAt, ...goneAt] = await Promise.all([
      purger.ask('purge'),
      ...others.map((member) => firstWithout(old, member)),
    ]);
    delays.push(Math.max(...goneAt) - calledAt);
    const current = await commonEdition(members);
    if (current === old) throw new Error('A purged response came back');
    old = current;
  }
  return delays.slice(WARM_UP_PURGES);
}

export async function reportPurgeDelay(url: string): Promise<void> {
  const delays = (await withMembers(fleetOf(url), timePurges)).toSorted((a, b) => a - b);
  const p99 = delays[Math.ceil(delays.length * 0.99) - 1] as number;
  const figures = Object.entries({ median: median(delays), p99, longest: Math.max(...delays) });
  const cells = figures.map(([name, delay]) => `${name} ${delay.toFixed(1)} ms`);
  console.log(
    `\nFrom a purge's call until ${FLEET_SIZE - 1} other processes stop serving it, ${grouped(PURGES)} times`,
  );
  console.log(`  ${cells.join('  ')}  target p99 under ${TARGET_MS} ms  ${verdict(p99 < TARGET_MS)}`);
}
