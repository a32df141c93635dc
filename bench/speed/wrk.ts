import { execFile, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { pinned } from './pinning.js';
import { HOST, PATH, type Workload } from './workloads.js';

export interface Totals {
  readonly requests: number;
  readonly bytes: number;
  /** Socket errors, timeouts, and statuses from 400 up. */
  readonly errors: number;
}

export const CONNECTIONS = 32;

let runs = 0;

export function requireWrk(): void {
  if (spawnSync('wrk', ['--version']).error) {
    throw new Error('wrk is missing, and it makes the load. On Debian or Ubuntu: apt-get install wrk');
  }
}

export function wrkArguments(port: number, { traffic, headers = {} }: Workload, seconds: number): string[] {
  const script = fileURLToPath(new URL(traffic === 'miss' ? 'misses.lua' : 'totals.lua', import.meta.url));
  return [
    ...['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '--timeout', '10s', '-s', script],
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    `http://${HOST}:${port}${PATH}`,
    ...(traffic === 'miss' ? ['--', `${++runs}`] : []),
  ];
}

export async function runWrk(port: number, workload: Workload, seconds: number): Promise<Totals> {
  const [program, ...words] = pinned('load', ['wrk', ...wrkArguments(port, workload, seconds)]);
  const { stdout, stderr } = await promisify(execFile)(program, words);
  const totals = /^\{.*\}$/m.exec(stdout)?.[0];
  if (totals === undefined) throw new Error(`wrk printed no totals: ${stderr}`);
  return JSON.parse(totals);
}
