import express from 'express';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache, Store } from '../../src/index.js';
import { redisTier } from '../../src/tiers/redis.js';
import { listen } from '../support/index.js';
import { blocksUnder, runSnippet } from '../support/manual.js';
import { HOST, keyspaceOn, NOT_SHARED } from './support/fleet.js';
import { describeRedis, ownRedis, until } from './support/servers.js';

const under = (heading) => blocksUnder('redis.md', heading);
const [withIoredis, withNodeRedis] = under('Set-up');

/** The page's 100 ms would let a busy machine split the fleet. */
const patientTier = (client, options?) => redisTier(client, { timeout: '10s', ...options });

/** A server of the test's own, and the page's blocks pointed at it. */
async function fleet() {
  const redis = await ownRedis();
  const keyspace = keyspaceOn([redis], 'shop:');
  const logged: unknown[] = [];
  let renders = 0;
  const show = (_req, res) => res.send(`render ${++renders}`);
  const run = (block, names = {}, login = '') =>
    runSnippet(block.replace('127.0.0.1:6379', `${login}127.0.0.1:${redis.port}`), {
      Redis: class extends Redis {
        constructor(url) {
          super(url);
          onTestFinished(() => this.disconnect());
        }
      },
      createClient,
      Store,
      expressCache,
      show,
      createCache: (options) => createCache({ ...options, onError: (error) => logged.push(error) }),
      redisTier: patientTier,
      console: { error: (error) => logged.push(error) },
      ...names,
    });

  async function serve(app, cache) {
    const server = await listen(app);
    onTestFinished(async () => {
      await server.stop();
      await cache.close();
    });
    async function body(path) {
      const answer = await server.get(path, HOST);
      if (redis.admin.status === 'ready') await keyspace.written();
      return answer.body;
    }
    return { cache, body };
  }

  /** One process, as "Set-up" makes it. */
  async function join({ release = '1', login = '' } = {}) {
    const app = Object.assign(express(), { listen() {} });
    const { cache, client } = await run(withIoredis, { app, process: { env: { RELEASE: release } } }, login);
    app.get('/products/:id', (req, res) => show(req, res.set('cache-tag', `product:${req.params.id}`)));
    return { client, ...(await serve(app, cache)) };
  }

  return { ...keyspace, redis, logged, run, serve, join };
}

describeRedis('docs/redis.md', () => {
  it('shares a response within a version, and purges it in all versions', async () => {
    const { join, run } = await fleet();
    const [a, b, newer] = [await join(), await join(), await join({ release: '2' })];
    expect([await a.body('/products/7'), await b.body('/products/7')]).toEqual(['render 1', 'render 1']);
    expect(await newer.body('/products/7')).toBe('render 2');
    expect(await run(under('Purges')[0], { cache: a.cache })).toEqual({ count: 2 });
    expect(await a.body('/products/7')).toBe('render 3');
    await until(async () => expect(await newer.body('/products/7')).toBe('render 4'));
  });

  it('shows a write in another process at once, under the ACL and the settings of the page', async () => {
    const { join, run, redis, logged } = await fleet();
    for (const line of under('Redis settings')[0].trim().split('\n')) {
      const [name, value] = line.split(' ');
      await redis.admin.config('SET', name, value.replaceAll('"', ''));
    }
    const [command, ...words] = under('An ACL user')[0].trim().split(/\s+/);
    await redis.admin.call(command, ...words);
    const [a, b] = [await join({ login: 'shop:password@' }), await join({ login: 'shop:password@' })];
    expect([await a.body('/products/7'), await b.body('/products/7')]).toEqual(['render 1', 'render 1']);
    await run(under('Let users see their own writes')[0], { cache: a.cache });
    expect(await b.body('/products/7')).toBe('render 2');
    expect(logged).toEqual([]);
  });

  it('removes every product with one purge, through a client from `redis`', async () => {
    const { run, serve, redis, log } = await fleet();
    const { client } = await run(withNodeRedis);
    onTestFinished(() => client.destroy());
    const cache = createCache({ remote: patientTier(client, { prefix: 'shop:' }) });
    await cache.ready();
    const app = express();
    const [route, purgeAll] = under('Bulk writes');
    await run(route, { app, cache });
    const { body } = await serve(app, cache);
    const pages = async () => [await body('/products/7'), await body('/products/8')];
    await pages();
    await cache.purge({ tag: 'product:8' });
    expect(await pages()).toEqual(['render 1', 'render 3']);

    const before = await redis.admin.xlen(log);
    await run(purgeAll, { cache });
    expect(await pages()).toEqual(['render 4', 'render 5']);
    expect(await redis.admin.xlen(log)).toBe(before + 1);
    await cache.purge({ tag: ['product:1', 'product:2', 'product:3'] });
    expect(await redis.admin.xlen(log)).toBe(before + 4);
  });

  it('loads a value once for two processes, and deletes its copy in only one', async () => {
    const { run, redis } = await fleet();
    let loads = 0;
    const loadProduct = async () => `load ${++loads}`;
    async function start() {
      const { shared, product } = await run(under('Your own values')[0], { loadProduct });
      const StoppedStore = class extends Store {
        constructor(options) {
          super({ ...options, now: () => 1 });
        }
      };
      const copy = await run(under('A copy in memory')[0], { shared, loadProduct, Store: StoppedStore });
      return { product, ...copy };
    }
    const [a, b] = [await start(), await start()];
    const copies = async () => [await a.products.fetch(7), await b.products.fetch(7)];
    expect([a.product, b.product, ...(await copies())]).toEqual(Array(4).fill('load 1'));
    await a.productChanged(7);
    expect(await copies()).toEqual(['load 2', 'load 1']);
    await keyspaceOn([redis], 'stillwarm:').written();
  });

  it('keeps answering without Redis, and holds a purge that was not shared', async () => {
    const { join, run, redis } = await fleet();
    const { cache, client, body } = await join();
    await body('/products/7');
    await redis.stop();
    client.disconnect(); // Commands then fail at once, and do not wait out the long timeout.
    expect(await body('/products/7')).toBe('render 1');
    const caught: unknown[] = [];
    await run(under('Failures')[0], { cache, console: { error: (error) => caught.push(error) } });
    expect(caught).toMatchObject([NOT_SHARED]);
    expect(await body('/products/7')).toBe('render 2');
  });
});
