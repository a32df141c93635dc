import { invalidOption, StillwarmError } from '../../support/errors.js';
import type { Connection } from './connection.js';
import { type IoRedis, ioRedisConnection } from './ioredis.js';
import { type NodeRedis, nodeRedisConnection } from './node-redis.js';

/** A client, cluster or Sentinel client from `ioredis` or `redis`. */
export type RedisClient = { sendCommand(...args: never[]): unknown } & (
  | { duplicate(...args: never[]): unknown }
  | { getMasterNode(): unknown }
);

export function connectionOf(client: unknown): Connection {
  if (typeof client !== 'object' || client === null)
    throw notAClient(typeof client === 'string' ? 'a string' : client);
  const reason = whyUnusable(client);
  if (reason) throw new StillwarmError('ERR_STILLWARM_INVALID_OPTION', `Invalid \`client\`: ${reason}`);
  if (has(client, 'evalBuffer')) return ioRedisConnection(client as IoRedis);
  if (has(client, 'sendCommand', 'connect') && (has(client, 'duplicate') || has(client, 'getMasterNode'))) {
    return nodeRedisConnection(client as NodeRedis);
  }
  // Not the object itself: its options may hold a password.
  throw notAClient('another object');
}

/** For the objects of either library that look like a client, and cannot serve as one. */
function whyUnusable(client: { options?: Record<string, unknown> }): string | undefined {
  const { legacyMode, sentinels, role } = client.options ?? {};
  // Only `redis` 4 has `v4`. Later versions ignore the option.
  if (legacyMode && 'v4' in client)
    return 'in `legacyMode` its commands return no promises. Pass `client.duplicate({ legacyMode: false })`, connected';
  if (sentinels && role === 'slave')
    return "with `role: 'slave'` it reaches a replica, which refuses writes. Pass a client of the primary";
  if (has(client, 'evalBuffer', 'exec') && !has(client, 'duplicate'))
    return 'a pipeline or transaction sends nothing until `exec`. Pass the client that it came from';
  if (!has(client, 'sendCommand')) return undefined;
  if ('totalClients' in client)
    return 'a pool does not keep commands in order. Pass a client from `createClient`';
  if (has(client, 'release') && !has(client, 'connect'))
    return 'a lease holds a connection that the Sentinel client needs back. Pass the Sentinel client itself';
  if (client.constructor?.name === 'RedisLegacyClient')
    return 'the commands of `client.legacy()` return no promises. Pass the client itself';
  return undefined;
}

const has = (client: object, ...methods: string[]): boolean =>
  methods.every((method) => typeof Reflect.get(client, method) === 'function');

const notAClient = (shown: unknown): StillwarmError =>
  invalidOption('client', shown, 'a client or cluster from `ioredis` or `redis`');
