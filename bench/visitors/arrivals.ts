// Open-loop load: a request is sent when it is due, whether or not earlier ones have been answered.
import { Agent, get } from 'node:http';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { bodyAt } from '../objects.js';
import type { Child } from '../speed/child.js';
import { type ContenderName, REQUESTS_A_SECOND, type Scenario } from './plan.js';

export interface Lane {
  readonly name: ContenderName;
  readonly server: Child<number>;
  /** In milliseconds from when each request was due, so that a late sender hides no delay. */
  readonly latencies: number[];
  /** A message for each request that did not get the right body. */
  readonly failures: string[];
}

export interface Pacing {
  readonly longestPause: number;
  /** How many milliseconds after its time each request was sent. */
  readonly delays: number[];
}

const TIMEOUT_MS = 30_000;

/** For each server. Only an overloaded machine needs more, and would then run out of file descriptors. */
const MOST_SOCKETS = 128;

/** Sends each path to every lane in turn, so that all lanes meet the same noise. */
export async function sendArrivals(paths: string[], lanes: Lane[], scenario: Scenario): Promise<Pacing> {
  const bodies = new Map([...new Set(paths)].map((path) => [path, bodyAt(path)]));
  const agent = new Agent({ keepAlive: true, maxSockets: MOST_SOCKETS, timeout: TIMEOUT_MS });
  const gap = 1000 / REQUESTS_A_SECOND / lanes.length;
  const askAll = (question: string): Promise<unknown> =>
    Promise.all(lanes.map(({ server }) => server.ask(question)));

  async function visit({ server, latencies, failures }: Lane, path: string, dueAt: number): Promise<void> {
    try {
      await fetchAndCheck(agent, server.greeting, path, bodies.get(path) as Buffer);
      latencies.push(performance.now() - dueAt);
    } catch (error) {
      failures.push(`GET ${path}: ${(error as Error).message}`);
    }
  }

  const visits: Promise<void>[] = [];
  const delays: number[] = [];
  let longestPause = 0;
  let dueAt = performance.now();
  try {
    for (const [index, path] of paths.entries()) {
      if (index > 0 && index % scenario.purgeEvery === 0) {
        if (scenario.pausesToRefill) {
          await Promise.all(visits.splice(0));
          await askAll('purge');
          const purgedAt = performance.now();
          await askAll('refill');
          dueAt = performance.now();
          longestPause = Math.max(longestPause, dueAt - purgedAt);
        } else {
          // A server that has stopped shows in the failed requests.
          askAll('purge').catch(() => {});
        }
      }
      // A sender that has fallen behind must still read responses.
      await nextTurn();
      for (const lane of lanes) {
        while (performance.now() < dueAt) await sleep(1);
        delays.push(performance.now() - dueAt);
        visits.push(visit(lane, path, dueAt));
        dueAt += gap;
      }
    }
    await Promise.all(visits);
    return { longestPause, delays };
  } finally {
    agent.destroy();
  }
}

/** Compares each chunk as it comes, which spares the sender a copy of the body. */
function fetchAndCheck(agent: Agent, port: number, path: string, expected: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    const request = get({ host: '127.0.0.1', port, path, agent }, (response) => {
      let length = 0;
      let isRight = true;
      response.on('error', reject).on('data', (chunk: Buffer) => {
        isRight &&= chunk.equals(expected.subarray(length, length + chunk.length));
        length += chunk.length;
      });
      response.on('end', () => {
        if (response.statusCode !== 200) reject(new Error(`status ${response.statusCode}`));
        else if (!isRight || length !== expected.length) reject(new Error('wrong body'));
        else resolve();
      });
    });
    request.on('error', reject).on('timeout', () => request.destroy(new Error('stalled')));
  });
}
