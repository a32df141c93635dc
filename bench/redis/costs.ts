// What purges and backlogs cost with the default `timeout`. The fleet is in this process: the figures are Redis's.

import { once } from 'node:events';
import { Agent, createServer, type IncomingMessage, type RequestListener, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { type Cache, createCache } from 'stillwarm';
import { cachedListener } from 'stillwarm/node';
import { redisTier } from 'stillwarm/redis';
import { listenOnLoopback } from '../../test/support/loopback.js';
import { grouped } from '../speed/report.js';
import { HOST } from '../speed/workloads.js';
import { FLEET_SIZE, newPrefix } from './members.js';

interface Peer {
  readonly cache: Cache;
  send(path: string, method?: string): Promise<string>;
}

/** Resolves to the figure. */
type Measure = (join: (handler?: RequestListener) => Promise<Peer>, admin: Redis) => Promise<string>;

const AT_ONCE = 50;

const stat = async (admin: Redis, name: string): Promise<number> =>
  Number(new RegExp(`${name}:([\\d.]+)`).exec(await admin.info())?.[1]);

async function fill(
  peer: Peer,
  count: number,
  pathOf: (i: number) => string,
  atOnce = AT_ONCE,
): Promise<void> {
  for (let done = 0; done < count; done += atOnce)
    await Promise.all(Array.from({ length: atOnce }, (_, i) => peer.send(pathOf(done + i))));
  // No client waits for the write to Redis.
  await sleep(500);
}

/** Redis's own account of the longest command while `work` ran. */
async function longestScript(admin: Redis, work: () => Promise<unknown>): Promise<string> {
  await admin.config('SET', 'slowlog-log-slower-than', '1000', 'slowlog-max-len', '100000');
  await admin.slowlog('RESET');
  await work();
  const logged = (await admin.slowlog('GET', '-1')) as number[][];
  const times = logged.map(([, , microseconds = 0]) => microseconds / 1000).sort((a, b) => a - b);
  if (times.length === 0) return 'no script over 1 ms';
  const at = (share: number): string => (times[Math.floor((times.length - 1) * share)] ?? 0).toFixed(1);
  return `scripts over 1 ms take ${at(0.5)} ms at the median, ${at(1)} ms at most`;
}

const MEASURES: Record<string, Measure> = {
  async "Redis's CPU for a write to an uncached path, at 500 a second"(join, admin) {
    const fleet = await Promise.all(Array.from({ length: FLEET_SIZE }, () => join()));
    const cpu = async (): Promise<number> =>
      (await stat(admin, 'used_cpu_sys')) + (await stat(admin, 'used_cpu_user'));
    const [writes, before, start] = [2500, await cpu(), performance.now()];
    const sent: unknown[] = [];
    for (let i = 0; i < writes; i++) {
      const early = start + i * 2 - performance.now();
      if (early > 0) await sleep(early);
      sent.push(fleet[i % FLEET_SIZE]?.send(`/never/${i}`, 'POST'));
    }
    await Promise.all(sent);
    return `${((((await cpu()) - before) * 1000) / writes).toFixed(2)} ms`;
  },

  async 'Commands for one POST beside 4,000 cached queries of its path'(join, admin) {
    const peer = await join();
    await fill(peer, 4000, (i) => `/search?q=${i}`);
    const before = await stat(admin, 'total_commands_processed');
    await peer.send('/search?q=other', 'POST');
    await sleep(200);
    return grouped((await stat(admin, 'total_commands_processed')) - before);
  },

  async 'A purge of 50,000 records'(join, admin) {
    const [filler, purger, other] = [await join(), await join(), await join()];
    await fill(filler, 50_000, (i) => `/page/${i}`);
    await filler.cache.close();
    await other.send('/page/0');
    let times = '';
    const scripts = await longestScript(admin, async () => {
      const start = performance.now();
      const purged = purger.cache.purge({ prefix: '/page' });
      while (other.cache.stats().entries > 0) await sleep(1);
      const heard = performance.now() - start;
      await purged;
      times = `heard after ${grouped(heard)} ms, done after ${grouped(performance.now() - start)} ms`;
    });
    return `${times}; ${scripts}`;
  },

  async 'A purge of 200 records with 1,024 tags each'(join, admin) {
    const tags = Array.from({ length: 1024 }, (_, i) => `t${i}`).join();
    const peer = await join((_req, res) => res.setHeader('cache-tag', tags).end());
    const writes = await longestScript(admin, () => fill(peer, 200, (i) => `/${i}`, 1));
    return `${await longestScript(admin, () => peer.cache.purge({ tag: 't0' }))}; to write them, ${writes}`;
  },

  async 'Of 50 bodies of 1 MB asked for at once, those that go to the handler'(join) {
    const [filler, reader] = [await join((_req, res) => res.end(Buffer.alloc(1e6))), await join()];
    await fill(filler, 50, (i) => `/${i}`, 1);
    await fill(reader, 50, (i) => `/${i}`);
    return `${reader.cache.stats().misses}`;
  },

  async 'Of 500 requests for an uncacheable key, those that ask Redis'(join, admin) {
    const peer = await join((_req, res) => res.setHeader('cache-control', 'no-store').end());
    await admin.config('RESETSTAT');
    await fill(peer, 500, () => '/', 1);
    return /cmdstat_hincrby:calls=(\d+)/.exec(await admin.info('commandstats'))?.[1] ?? '0';
  },

  async 'Of 500 reads straight after a write elsewhere, stale ones without and with `everywhere`'(join) {
    let [revision, everywhere] = [0, false];
    const reader = await join((_req, res) => res.end(`${revision}`));
    const writer: Peer = await join(async (_req, res) => {
      revision++;
      await writer.cache.purge({ url: '/item' }, { everywhere });
      res.end();
    });
    const counts: number[] = [];
    for (everywhere of [false, true]) {
      let stale = 0;
      for (let i = 0; i < 500; i++) {
        await reader.send('/item');
        await writer.send('/edit', 'PUT');
        if ((await reader.send('/item')) !== `${revision}`) stale++;
      }
      counts.push(stale);
    }
    return counts.join(' and ');
  },
};

async function measured(url: string, admin: Redis, measure: Measure): Promise<string> {
  const prefix = newPrefix();
  const agent = new Agent({ keepAlive: true });
  const stops: (() => Promise<void>)[] = [];
  const errors: Error[] = [];

  async function join(handler: RequestListener = (_req, res) => res.end('body')): Promise<Peer> {
    const client = new Redis(url);
    const cache = createCache({
      remote: redisTier(client, { prefix }),
      onError: (error) => void errors.push(error),
    });
    const server = createServer(cachedListener(cache, handler, { ttl: '1h' }));
    await Promise.all([listenOnLoopback(server), cache.ready()]);
    stops.push(async () => {
      server.close().closeAllConnections();
      await cache.close();
      client.disconnect();
    });
    const { port } = server.address() as AddressInfo;
    const send: Peer['send'] = async (path, method = 'GET') => {
      const sent = request({ host: HOST, port, path, method, agent, headers: { host: 'shop.test' } }).end();
      return text((await once(sent, 'response'))[0] as IncomingMessage);
    };
    return { cache, send };
  }

  try {
    const figure = await measure(join, admin);
    return errors[0] ? `${figure} (${errors.length} failures, such as: ${errors[0].message})` : figure;
  } finally {
    for (const stop of stops) await stop();
    await admin.flushall();
  }
}

export async function reportCosts(url: string, only: string): Promise<void> {
  const admin = new Redis(url);
  try {
    for (const [title, measure] of Object.entries(MEASURES)) {
      if (`costs ${title}`.toLowerCase().includes(only))
        console.log(`\n${title}\n  ${await measured(url, admin, measure)}`);
    }
  } finally {
    admin.disconnect();
  }
}
