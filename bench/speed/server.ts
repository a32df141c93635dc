import { startChild } from './child.js';
import type { ContenderName } from './contenders.js';
import { pinned } from './pinning.js';
import { scriptCommand } from './script.js';
import type { WorkloadName } from './workloads.js';

export interface Counts {
  readonly handlerCalls: number;
  readonly evictions: number;
  readonly cpuSeconds: number;
  /** Only in a dry run. */
  readonly wouldBeHits?: number | undefined;
}

export interface Prebuilt {
  readonly headers: string[];
  readonly base64: string;
}

export interface Server {
  readonly name: string;
  readonly port: number;
  counts(): Promise<Counts>;
  stop(): Promise<void>;
}

/** Starts a contender in a process of its own, which ends when this one does. */
export async function startServer(
  name: ContenderName,
  workload: WorkloadName,
  { prebuilt, checkout }: { prebuilt?: Prebuilt | undefined; checkout?: string | undefined } = {},
): Promise<Server> {
  const words = [name, workload, ...(prebuilt ? ['--prebuilt', JSON.stringify(prebuilt)] : [])];
  if (checkout !== undefined) words.push('--checkout', checkout);
  const command = pinned('server', scriptCommand(new URL('serve.ts', import.meta.url), words));
  const { greeting: port, ask, stop } = await startChild(name, command);
  return { name, port, counts: () => ask<Counts>('counts'), stop };
}
