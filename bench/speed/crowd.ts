import type { ContenderName } from './contenders.js';
import { probe } from './probe.js';
import { grouped } from './report.js';
import { startServer } from './server.js';
import { CROWD, WORKLOADS } from './workloads.js';

export const CROWD_TITLE = `${grouped(CROWD)} concurrent requests on a cold key`;

const NAMES: ContenderName[] = [
  'express-stillwarm',
  'koa-stillwarm',
  'node-stillwarm',
  'apicache',
  'ocache',
  'koa-cash',
];

/** A count, not a time, so one run of each is enough. Every body is checked. */
export async function reportCrowd(): Promise<void> {
  console.log(`\n${CROWD_TITLE}`);
  for (const name of NAMES) {
    const server = await startServer(name, 'cold');
    try {
      await Promise.all(Array.from({ length: CROWD }, () => probe(server, WORKLOADS.cold)));
      const { handlerCalls } = await server.counts();
      console.log(`  ${name.padEnd(18)}  handler calls: ${grouped(handlerCalls)}`);
    } finally {
      await server.stop();
    }
  }
}
