import type { Argument, Command, Connection } from './connection.js';

export interface IoRedis extends Record<`${Command}Buffer`, (...args: Argument[]) => Promise<unknown>> {
  readonly isCluster: boolean;
  readonly status: string;
  readonly options: { db?: number; redisOptions?: object };
  /** Missing until it first connects. */
  readonly condition?: { select: number } | null;
  duplicate(...args: unknown[]): IoRedis;
  disconnect(): void;
  on(event: string, listener: () => void): unknown;
}

const COPY_OPTIONS = { enableOfflineQueue: true, lazyConnect: false, enableAutoPipelining: false };

/** Either would cut a blocking command short. */
const NO_TIMEOUTS = { commandTimeout: undefined, socketTimeout: undefined };

/** A copy must fail when its connection does, and not quietly carry on with another. */
const neverRetry = (): null => null;

export function ioRedisConnection(client: IoRedis): Connection {
  return {
    isCluster: client.isCluster,
    get isDormant(): boolean {
      return client.status === 'wait';
    },
    get isReady(): boolean {
      // With `lazyConnect` it waits for its first command.
      return client.status === 'ready' || client.status === 'wait';
    },
    // Not `callBuffer`: with `enableAutoPipelining`, ioredis 5 loses the command's name and throws from a timer.
    send: (_key, command, args) => client[`${command}Buffer`](...args),
    duplicate(): Connection {
      const copy = copyOf(client);
      copy.on('error', () => {});
      return ioRedisConnection(copy);
    },
    destroy: () => client.disconnect(),
  };
}

function copyOf(client: IoRedis): IoRedis {
  if (client.isCluster) {
    const redisOptions = { ...client.options.redisOptions, ...NO_TIMEOUTS };
    return client.duplicate([], { ...COPY_OPTIONS, redisOptions, clusterRetryStrategy: neverRetry });
  }
  // `select` leaves the options as they were.
  const db = client.condition?.select ?? client.options.db;
  return client.duplicate({ ...COPY_OPTIONS, ...NO_TIMEOUTS, db, retryStrategy: neverRetry });
}
