import { spawnSync } from 'node:child_process';
import { redisArguments, whenReady } from '../../test/redis/support/launch.js';
import { startDaemon } from '../daemon.js';
import { pinned } from '../speed/pinning.js';
import { HOST } from '../speed/workloads.js';

export interface RedisServer {
  readonly url: string;
  readonly version: string;
  stop(): Promise<void>;
}

export const REDIS_MISSING = 'redis-server is missing. On Debian or Ubuntu: apt-get install redis-server';

export function hasRedis(): boolean {
  return !spawnSync('redis-server', ['--version']).error;
}

/** An empty Redis that saves nothing. It shares the load's core, so that the server under test keeps its own. */
export async function startRedis(): Promise<RedisServer> {
  if (!hasRedis()) throw new Error(REDIS_MISSING);
  const { child, port, stop } = await startDaemon((port, directory) =>
    pinned('load', ['redis-server', ...redisArguments(port, directory)]),
  );
  child.stderr?.pipe(process.stderr);
  try {
    const version = /version=([\d.]+)/.exec(await whenReady(child))?.[1] ?? 'of unknown version';
    return { url: `redis://${HOST}:${port}`, version, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
