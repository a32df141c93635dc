import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { describeWith, findTool } from '../../support/tools.js';
import { redisArguments, whenReady } from './launch.js';

/** `REDIS_SERVER` names another program, such as `valkey-server`. */
export const REDIS_SERVER = findTool(
  process.env.REDIS_SERVER ?? 'redis-server',
  'apt-get install redis-server (or brew install redis)',
);

/** Time limits only end a test that has failed, so they allow for a busy machine. */
export const describeRedis = (title: string, suite: () => void) =>
  describeWith(REDIS_SERVER, title, () => {
    vi.setConfig({ testTimeout: 60_000, hookTimeout: 60_000 });
    suite();
  });

export const until = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

const running = new Set<ChildProcess>();
process.once('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/** Ends `child` with this process at the latest, and returns the way to end it sooner. */
export function killerOf(child: ChildProcess): () => Promise<void> {
  running.add(child);
  child.once('exit', () => running.delete(child));
  return async () => {
    if (running.has(child) && child.kill('SIGKILL')) await once(child, 'exit');
  };
}

export type Server = Awaited<ReturnType<typeof startServer>>;

/** It saves only when told to, by `SAVE`. */
export async function startServer(settings: string[] = []) {
  const port = await freePort();
  const directory = mkdtempSync(join(tmpdir(), 'stillwarm-redis-'));
  const args = [...redisArguments(port, directory), ...settings];
  const admin = new Redis(port, '127.0.0.1', { lazyConnect: true, retryStrategy: () => null });
  admin.on('error', () => {});
  let child: ChildProcess;
  let kill = async () => {};

  async function start() {
    child = spawn(REDIS_SERVER.path as string, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    kill = killerOf(child);
    await whenReady(child);
    await admin.connect();
  }

  async function stop() {
    const ended = admin.status === 'ready' && new Promise((resolve) => admin.once('end', resolve));
    await kill();
    await ended;
  }

  async function remove() {
    await stop();
    rmSync(directory, { recursive: true, force: true });
  }

  await start().catch(async (error) => {
    await remove();
    throw error;
  });
  return {
    port,
    /** The test's own connection. */
    admin,
    start,
    stop,
    remove,
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
  };
}

export type Topology = 'standalone' | 'cluster';

const SLOT_RANGES = [
  [0, 5460],
  [5461, 10_922],
  [10_923, 16_383],
] as const;

/** Adds to `servers` as it goes, so that the caller can remove them whatever happens. */
async function start(topology: Topology, servers: Server[]): Promise<void> {
  if (topology === 'standalone') {
    servers.push(await startServer());
    return;
  }
  for (const [first, last] of SLOT_RANGES) {
    const bus = await freePort();
    const node = await startServer(['--cluster-enabled', 'yes', '--cluster-port', `${bus}`]);
    const others = [...servers];
    servers.push(node);
    await node.admin.call('CLUSTER', 'ADDSLOTSRANGE', first, last);
    await node.admin.call('CLUSTER', 'SET-CONFIG-EPOCH', servers.length);
    for (const { admin } of others) await admin.call('CLUSTER', 'MEET', '127.0.0.1', node.port, bus);
  }
  await formed(servers);
}

export async function formed(nodes: Server[]): Promise<void> {
  await until(async () => {
    for (const { admin } of nodes) {
      const info = `${await admin.call('CLUSTER', 'INFO')}`;
      if (!info.includes('cluster_state:ok')) throw new Error(`The cluster has not formed:\n${info}`);
    }
  });
}

const removeAll = async (servers: Server[]) =>
  void (await Promise.all(servers.map(({ remove }) => remove())));

/** Servers for all the tests of a suite. The list is empty until they run. */
export function sharedRedis(topology: Topology = 'standalone'): Server[] {
  const servers: Server[] = [];
  beforeAll(() => start(topology, servers));
  afterAll(() => removeAll(servers));
  return servers;
}

/** A server for one test to break. */
export async function ownRedis(): Promise<Server> {
  const server = await startServer();
  onTestFinished(server.remove);
  return server;
}
