import { Redis } from 'ioredis';
import { createClient, createClientPool, type RedisSentinelType } from 'redis';
import { createClient as createClient4 } from 'redis4';
import {
  createClient as createClient5,
  createClientPool as createClientPool5,
  type createSentinel as createSentinel5,
} from 'redis5';
import { describe, expect, expectTypeOf, it, onTestFinished } from 'vitest';
import { connectionOf, type RedisClient } from '../../src/tiers/redis/clients.js';
import type { Connection } from '../../src/tiers/redis/connection.js';
import { redisTier } from '../../src/tiers/redis.js';
import { CLIENTS, type ClientName, connect } from './support/clients.js';
import { type Fleet, fleetOn, type Member } from './support/fleet.js';
import { describeSentinel, ownSentinel } from './support/sentinel.js';
import { describeRedis, ownRedis, type Server, sharedRedis, until } from './support/servers.js';

const A_MINUTE = { ttl: '1m' } as const;

async function clientOf(name: ClientName, servers: Server[], options?: object) {
  const { client, close } = await connect(
    name,
    servers.map(({ port }) => port),
    options,
  );
  onTestFinished(close);
  return client as RedisClient & { select(database: number): Promise<unknown> };
}

function copyOf(connection: Connection): Connection {
  const copy = connection.duplicate();
  onTestFinished(() => copy.destroy());
  return copy;
}

const joinThrough = (fleet: Fleet, client: RedisClient) =>
  fleet.join({ cache: { remote: redisTier(client, { prefix: fleet.prefix, timeout: '10s' }) } });

async function expectOneCache(a: Member, b: Member) {
  expect([await a.body(), await b.body()]).toEqual(['a1', 'a1']);
  expect(await a.cache.purge({ url: '/' })).toBe(1);
  await until(() => expect(b.cache.stats().entries).toBe(0));
  expect(await b.body()).toBe('b1');
  expect([...a.cacheErrors, ...b.cacheErrors]).toEqual([]);
}

const append = (connection: Connection, stream: string) =>
  connection.send(stream, 'eval', ["return redis.call('xadd', KEYS[1], '*', 'a', 'b')", '1', stream]);

/** Resolves to null if the stream stays empty. */
const read = (connection: Connection, stream: string, blockMs = 1) =>
  connection.send(stream, 'xread', ['BLOCK', `${blockMs}`, 'STREAMS', stream, '0-0']);

const refusal = (reason: string) =>
  expect.objectContaining({ code: 'ERR_STILLWARM_INVALID_OPTION', message: expect.stringContaining(reason) });

for (const topology of ['standalone', 'cluster'] as const) {
  describeRedis(`client options on a ${topology} Redis`, () => {
    const servers = sharedRedis(topology);

    it.for(['app:', '{app}:', Buffer.from('bytes:')])(
      'puts the keys of redis under the keyPrefix %s, where ioredis puts its own',
      async (keyPrefix) => {
        const fleet = fleetOn(servers);
        const a = await fleet.join({ client: 'redis', clientOptions: { keyPrefix } });
        const b = await fleet.join({ client: 'ioredis', clientOptions: { keyPrefix: `${keyPrefix}` } });
        await expectOneCache(a, b);
        for (const { admin } of servers) expect(await admin.keys(`${fleet.prefix}*`)).toEqual([]);
      },
    );

    it('keeps apart two apps that differ only in keyPrefix', async () => {
      const fleet = fleetOn(servers, { client: 'redis' });
      const staging = await fleet.tier({ clientOptions: { keyPrefix: 'staging:' } });
      const production = await fleet.tier({ clientOptions: { keyPrefix: 'production:' } });
      await staging.set('config', 'draft', A_MINUTE);
      expect([await staging.get('config'), await production.get('config')]).toEqual(['draft', undefined]);
    });

    it('prefixes every key of a script or a stream read, and no other argument', async () => {
      const connection = connectionOf(await clientOf('redis', servers, { keyPrefix: 'app:' }));
      const args = ['return { KEYS[1], KEYS[2], ARGV[1] }', '2', '{k}1', '{k}2', 'plain'];
      expect(`${await connection.send('{k}1', 'eval', args)}`).toBe('app:{k}1,app:{k}2,plain');
      await append(connection, 'prefixed');
      expect(await read(copyOf(connection), 'prefixed')).not.toBeNull();
    });

    const timeouts = { commandTimeout: 400, socketTimeout: 400 };
    const ioTimeouts = topology === 'cluster' ? { redisOptions: timeouts } : timeouts;
    it.for([
      ['ioredis', ioTimeouts],
      ['ioredis5', ioTimeouts],
      ['redis', { commandOptions: { timeout: 400, rejectInFlight: true } }],
    ] as const)('lets a read block for longer than the timeout of %s with %j', async ([name, options]) => {
      const copy = copyOf(connectionOf(await clientOf(name, servers, options)));
      expect(await read(copy, 'empty', 800)).toBeNull();
    });
  });
}

describeRedis('a client on another database', () => {
  const servers = sharedRedis();

  describe.for(CLIENTS)('%s', (name) => {
    it('hears purges after select', async () => {
      const fleet = fleetOn(servers);
      const [first, second] = [await clientOf(name, servers), await clientOf(name, servers)];
      await Promise.all([first.select(3), second.select(3)]);
      await expectOneCache(await joinThrough(fleet, first), await joinThrough(fleet, second));
    });

    it('makes each copy on the database that the client is on by then', async () => {
      const client = await clientOf(name, servers, name.startsWith('ioredis') ? { db: 2 } : { database: 2 });
      const connection = connectionOf(client);
      for (const database of [2, 5, 0]) {
        if (database !== 2) await client.select(database);
        await append(connection, `${name}:${database}`);
        expect(await read(copyOf(connection), `${name}:${database}`)).not.toBeNull();
      }
    });
  });

  it('keeps to the database of its options where the server will not say', async () => {
    const server = await ownRedis();
    await server.admin.call('ACL', 'SETUSER', 'default', '-client|info');
    const connection = connectionOf(await clientOf('redis', [server], { database: 2 }));
    await append(connection, 'stream');
    expect(await read(copyOf(connection), 'stream')).not.toBeNull();
  });
});

describeSentinel('a client that finds its primary through Sentinel', () => {
  it.for(['ioredis', 'ioredis5', 'redis', 'redis5'] as const)(
    '%s shares and purges, also after a failover',
    async (name) => {
      const { primary, replica, connect, failOver } = await ownSentinel();
      const fleet = fleetOn([replica]);
      const [a, b] = [
        await joinThrough(fleet, await connect(name)),
        await joinThrough(fleet, await connect(name)),
      ];
      await expectOneCache(a, b);

      await primary.stop();
      await failOver();
      await until(() => a.cache.purge({ url: '/other' }));
      await fleet.heard();
      const old = await b.body('/later');
      await until(() => a.cache.purge({ url: '/later' }));
      await fleet.heard();
      expect(await b.body('/later')).not.toBe(old);
    },
  );

  it('honours the keyPrefix and outlasts the command timeout of redis', async () => {
    const { primary, connect } = await ownSentinel();
    const commandOptions = { timeout: 400, rejectInFlight: true };
    const connection = connectionOf(await connect('redis', { keyPrefix: 'app:', commandOptions }));
    await append(connection, 'stream');
    expect(await primary.admin.keys('*')).toEqual(['app:stream']);
    expect(await read(copyOf(connection), 'empty', 800)).toBeNull();
  });

  it('shares values through redis5, which has no second connection', async () => {
    expectTypeOf<ReturnType<typeof createSentinel5>>().toExtend<RedisClient>();
    const client = await (await ownSentinel()).connect('redis5');
    const tier = redisTier(client, { timeout: '10s' });
    const keys = ['a', 'b', 'c'];
    await Promise.all(keys.map((key) => tier.set(key, key, A_MINUTE)));
    expect(await Promise.all(keys.map((key) => tier.get(key)))).toEqual(keys);
    expect(() => connectionOf(client).duplicate()).toThrow('second connection');
  });

  it.for(['ioredis', 'ioredis5'] as const)('refuses %s on a replica', async (name) => {
    const client = await (await ownSentinel()).connect(name, { role: 'slave' });
    expect(() => redisTier(client)).toThrow(refusal('replica'));
  });

  it.for(['redis', 'redis5'] as const)('refuses a lease from %s', async (name) => {
    const client = (await (await ownSentinel()).connect(name)) as RedisSentinelType;
    await client.use(async (lease) => expect(() => redisTier(lease as never)).toThrow(refusal('lease')));
  });
});

describeRedis('what only looks like a client', () => {
  const servers = sharedRedis();

  it('refuses redis4 in legacyMode, and takes the copy that the error suggests', async () => {
    const client = (await clientOf('redis4', servers, { legacyMode: true })) as ReturnType<
      typeof createClient4
    >;
    expect(() => redisTier(client)).toThrow(refusal('client.duplicate({ legacyMode: false })'));
    const copy = await client.duplicate({ legacyMode: false }).connect();
    onTestFinished(() => copy.disconnect());
    const fleet = fleetOn(servers);
    await expectOneCache(await fleet.join(), await joinThrough(fleet, copy));
  });

  it.for(['redis', 'redis5'] as const)('takes %s with legacyMode, which it ignores', async (client) => {
    await expectOneCache(...(await fleetOn(servers, { client, clientOptions: { legacyMode: true } }).pair()));
  });
});

describe('redisTier', () => {
  it.for([
    ['legacyMode', () => createClient4({ legacyMode: true })],
    ['legacy()', () => createClient().legacy()],
    ['legacy()', () => createClient5().legacy()],
    ['pool', () => createClientPool()],
    ['pool', () => createClientPool5()],
    ['pipeline', () => new Redis({ lazyConnect: true }).pipeline()],
    ['transaction', () => new Redis({ lazyConnect: true }).multi()],
  ] as const)('refuses %s with the reason (%#)', ([reason, create]) => {
    expect(() => redisTier(create() as never)).toThrow(refusal(reason));
  });
});
