import { expect, onTestFinished } from 'vitest';
import { internalsOf } from '../../../src/cache.js';
import { type RedisTierOptions, redisTier } from '../../../src/tiers/redis.js';
import type { Adapter } from '../../support/adapters.js';
import { manualClock } from '../../support/control.js';
import { adapters, type Reply, type SiteOptions, startSite } from '../../support/index.js';
import type { RequestHeaders } from '../../support/server.js';
import { type ClientName, connect } from './clients.js';
import { type Server, until } from './servers.js';

/** The host is part of the key, and each server has another port. */
export const HOST = { host: 'shop.test' };

export const UNAVAILABLE = 'ERR_STILLWARM_REDIS_UNAVAILABLE';
export const NOT_SHARED = { code: 'ERR_STILLWARM_PURGE_NOT_SHARED' };

export const codesOf = (errors: unknown[]) => errors.map((error) => (error as { code: string }).code);

export interface MemberOptions extends SiteOptions {
  client?: ClientName;
  clientOptions?: object;
  tier?: RedisTierOptions;
  adapter?: Adapter;
  /** Default: those of the fleet's servers. */
  ports?: number[];
}

export type Fleet = ReturnType<typeof fleetOn>;
export type Member = Awaited<ReturnType<Fleet['join']>>;

let fleets = 0;

/** What one test has in Redis, under a prefix of its own. */
export function keyspaceOn(servers: Server[], prefix = `test${++fleets}:`) {
  async function keys(kind = ''): Promise<string[]> {
    const found = new Set<string>();
    for (const { admin } of servers) {
      for await (const batch of admin.scanStream({ match: `${prefix}{*}:${kind}*`, count: 1000 })) {
        for (const key of batch) found.add(key);
      }
    }
    return [...found].sort();
  }
  const log = `${prefix}{log}:purges`;
  return {
    prefix,
    log,
    keys,
    /** On a cluster, the nodes that lack the key refuse. */
    logEnd: () =>
      Promise.any(
        servers.map(async ({ admin }) => (await admin.xrevrange(log, '+', '-', 'COUNT', 1))[0]?.[0]),
      ),
    /** No client waits for a write to Redis. It has happened once the lease is given up. */
    written: () => until(async () => expect(await keys('lease')).toEqual([])),
  };
}

/** Caches in this process that have nothing in common but Redis and the clock. Each has its own client. */
export function fleetOn(servers: Server[], common: MemberOptions = {}) {
  const keyspace = keyspaceOn(servers, common.tier?.prefix);
  const clock = manualClock();
  const positions = new Set<() => string | undefined>();
  let members = 0;

  async function tier(own: MemberOptions = {}) {
    const options = { ...common, ...own };
    const ports = options.ports ?? servers.map(({ port }) => port);
    const { client, close } = await connect(options.client ?? 'ioredis', ports, options.clientOptions);
    onTestFinished(close);
    const errors: unknown[] = [];
    const onError = (error: unknown) => errors.push(error);
    const patient = { prefix: keyspace.prefix, timeout: '10s', leaseTtl: '1m', onError } as const;
    return Object.assign(redisTier(client, { ...patient, ...common.tier, ...own.tier }), { errors });
  }

  /** Members are named a, b, c and so on. A body such as `b2` says whose handler made it, and in which call. */
  async function join(own: MemberOptions = {}) {
    const name = String.fromCharCode(97 + members++);
    const options = { ...common, ...own };
    const site = await startSite(options.adapter ?? (adapters[1] as Adapter), {
      ...options,
      cache: { now: clock.now, remote: await tier(own), ...common.cache, ...own.cache },
    });
    const remote = internalsOf(site.cache).remote ?? expect.unreachable();
    const position = () => remote.position;
    const { replyWith } = site;
    let calls = 0;

    const member = Object.assign(site, {
      replyWith: (reply: NonNullable<SiteOptions['reply']>) =>
        replyWith(async (exchange): Promise<Reply> => {
          const body = `${name}${++calls}`;
          return { body, ...(typeof reply === 'function' ? await reply(exchange) : reply) };
        }),
      get: (url = '/', headers: RequestHeaders = {}) => site.send(url, { headers: { ...HOST, ...headers } }),
      body: async (url = '/', headers: RequestHeaders = {}): Promise<string> =>
        (await member.get(url, headers)).body,
      /** As `body`, and waits for the write to Redis. */
      async fill(url = '/', headers: RequestHeaders = {}): Promise<string> {
        const body = await member.body(url, headers);
        await keyspace.written();
        return body;
      },
      /** Resolves once the request is in the handler, where it stays until it is finished. */
      async beginFill(url = '/', headers: RequestHeaders = {}) {
        const [held, before] = [site.hold(), site.calls];
        onTestFinished(held.open);
        const { answer } = await site.start(url, { headers: { ...HOST, ...headers } });
        await until(() => expect(site.calls).toBe(before + 1));
        return () => {
          held.open();
          return answer;
        };
      },
      begin: (url = '/', headers: RequestHeaders = {}) =>
        site.start(url, { headers: { ...HOST, ...headers } }),
      isUp: () => remote.isUp,
      leave() {
        positions.delete(position);
        return site.cache.close();
      },
    });
    member.replyWith(options.reply ?? {});
    positions.add(position);
    onTestFinished(async () => {
      await site.stop();
      await member.leave();
    });
    await site.cache.ready();
    return member;
  }

  return {
    ...keyspace,
    clock,
    tier,
    join,
    pair: async () => [await join(), await join()] as const,
    /** Resolves once every member has applied every purge that Redis has. */
    heard: () =>
      until(async () => {
        const end = (await keyspace.logEnd()) ?? 'a log';
        for (const position of positions) expect(position()).toBe(end);
      }),
  };
}

/** How often the servers have run a command, in scripts too. */
export async function timesRun(servers: Server[], command: string): Promise<number> {
  const stats = await Promise.all(servers.map(({ admin }) => admin.info('commandstats')));
  const pattern = new RegExp(`cmdstat_${command}:calls=(\\d+)`);
  return stats.reduce((sum, text) => sum + Number(pattern.exec(text)?.[1] ?? 0), 0);
}

/** Runs `begin`, and resolves once some process has asked for a lease twice more: it is waiting for another's. */
export async function queued<T>(servers: Server[], begin: () => T | Promise<T>): Promise<T> {
  const before = await timesRun(servers, 'set');
  const begun = await begin();
  await until(async () => expect(await timesRun(servers, 'set')).toBeGreaterThan(before + 1));
  return begun;
}
