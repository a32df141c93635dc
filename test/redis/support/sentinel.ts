import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { describeWith, findTool } from '../../support/tools.js';
import type { Client, ClientName } from './clients.js';
import { describeRedis, killerOf, REDIS_SERVER, type Server, startServer, until } from './servers.js';

const REDIS_SENTINEL = process.env.REDIS_SERVER
  ? REDIS_SERVER
  : findTool('redis-sentinel', 'apt-get install redis-sentinel (or brew install redis)');

const host = '127.0.0.1';
const name = 'shop';
const ignore = () => {};

export const describeSentinel = (title: string, suite: () => void) =>
  describeWith(REDIS_SENTINEL, 'Sentinel', () => describeRedis(title, suite));

interface SentinelOptions {
  sentinels?: number;
  /** How long a silent primary has. By default so long that a busy machine causes no failover. */
  downAfterMs?: number;
}

async function startSentinel(primary: Server, quorum: number, downAfterMs: number) {
  const port = await freePort();
  const directory = mkdtempSync(join(tmpdir(), 'stillwarm-sentinel-'));
  const file = join(directory, 'sentinel.conf');
  const settings = [
    `port ${port}`,
    `bind ${host}`,
    `dir "${directory}"`,
    `sentinel monitor ${name} ${host} ${primary.port} ${quorum}`,
    `sentinel down-after-milliseconds ${name} ${downAfterMs}`,
    `sentinel failover-timeout ${name} 5000`,
  ];
  writeFileSync(file, `${settings.join('\n')}\n`);
  const kill = killerOf(spawn(REDIS_SENTINEL.path as string, [file, '--sentinel'], { stdio: 'ignore' }));
  const admin = new Redis(port, host, { retryStrategy: () => 25, maxRetriesPerRequest: null, protocol: 2 });
  admin.on('error', ignore);
  onTestFinished(async () => {
    admin.disconnect();
    await kill();
    rmSync(directory, { recursive: true, force: true });
  });
  return { port, ask: async (command: string) => `${await admin.call('SENTINEL', command, name)}` };
}

/** A primary, its replica and their sentinels, for one test. */
export async function ownSentinel({ sentinels: count = 1, downAfterMs = 60_000 }: SentinelOptions = {}) {
  const syncAtOnce = ['--repl-diskless-sync-delay', '0'];
  const primary = await startServer(syncAtOnce);
  onTestFinished(primary.remove);
  const replica = await startServer([...syncAtOnce, '--replicaof', host, `${primary.port}`]);
  onTestFinished(replica.remove);
  await until(async () => expect(await replica.admin.info('replication')).toContain('master_link_status:up'));

  const quorum = Math.floor(count / 2) + 1;
  const sentinels = await Promise.all(
    Array.from({ length: count }, () => startSentinel(primary, quorum, downAfterMs)),
  );
  await until(async () => {
    for (const { ask } of sentinels) {
      expect(await ask('replicas')).toContain('master-link-status,ok');
      expect(await ask('master')).toContain(`num-other-sentinels,${count - 1}`);
    }
  });
  const nodes = () => sentinels.map(({ port }) => ({ host, port }));

  /** Resolves once every sentinel names the replica as the primary. */
  async function promoted() {
    await until(async () => {
      for (const { ask } of sentinels)
        expect(await ask('get-master-addr-by-name')).toBe(`${host},${replica.port}`);
    });
    // A promotion closes the server's connections, the test's own too.
    await until(async () => {
      if (replica.admin.status === 'end') await replica.admin.connect();
      await replica.admin.ping();
    });
  }

  return {
    primary,
    replica,
    promoted,
    /** Promotes the replica, however the primary is doing. */
    async failOver() {
      await until(() => sentinels[0]?.ask('failover'));
      await promoted();
    },
    /** The client is closed when the test ends. `redis` 4 has no Sentinel client. */
    async connect(library: Exclude<ClientName, 'redis4'>, options: object = {}): Promise<Client['client']> {
      if (library.startsWith('ioredis')) {
        const { Redis } = (await import(library)) as typeof import('ioredis');
        const client = new Redis({ name, sentinels: nodes(), retryStrategy: () => 25, ...options });
        onTestFinished(() => client.disconnect());
        await new Promise((resolve) => client.on('error', ignore).once('ready', resolve));
        return client;
      }
      const { createSentinel } = (await import(library)) as typeof import('redis');
      const client = createSentinel({ name, sentinelRootNodes: nodes(), ...options });
      onTestFinished(() => client.destroy());
      await client.on('error', ignore).connect();
      return client;
    },
  };
}
