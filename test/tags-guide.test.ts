// The database recipes of docs/tags.md are run by test/stacks/databases.
import { AsyncResource } from 'node:async_hooks';
import express from 'express';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../src/adapters/express.js';
import { createCache, Store } from '../src/index.js';
import { manualClock } from './support/control.js';
import { answersOf, gate, listen } from './support/index.js';
import { blocksUnder, runSnippet } from './support/manual.js';

const [setUp, purgeProduct] = blocksUnder('tags.md', 'Set-up');

/** The page's set-up, on a clock of the test's own. `add` runs the block under another heading on top of it. */
async function shop() {
  const app = express();
  const { now, advance } = manualClock();
  const rows = { 7: 'kettle', 8: 'mug' };
  const names = {
    app,
    expressCache,
    createCache: (options) => createCache({ ...options, now }),
    Store: class extends Store {
      constructor(options) {
        super({ ...options, now });
      }
    },
    loadProduct: async (id) => ({ name: rows[id] }),
  };
  const { cache, products } = await runSnippet(setUp, names);
  const server = await listen(app);
  onTestFinished(server.stop);
  return {
    ...server,
    cache,
    products,
    rows,
    advance,
    add: (heading, more = {}) =>
      runSnippet(blocksUnder('tags.md', heading)[0], { ...names, cache, products, ...more }),
    page: (path, read) =>
      app.get(path, expressCache(cache, { ttl: '10m' }), async (_req, res) => res.json(await read())),
    async renameKettle() {
      rows[7] = 'teapot';
      await runSnippet(purgeProduct, { cache });
    },
  };
}

it('removes a product and its page with one purge, and no other page', async () => {
  const { get, renameKettle } = await shop();
  await get('/products/7');
  await get('/products/8');
  expect((await get('/products/7')).outcome).toBe('hit');
  await renameKettle();
  expect((await get('/products/7')).body).toContain('teapot');
  expect((await get('/products/8')).outcome).toBe('hit');
});

it('reaches a list by its own tag, and by the tag of a listed product', async () => {
  const { get, add, cache, rows, renameKettle } = await shop();
  await add('Your own tags', { listProductIds: async () => Object.keys(rows).map(Number) });
  await get('/products');
  rows[9] = 'spoon';
  await cache.purge({ tag: 'product:9' });
  expect((await get('/products')).body).not.toContain('spoon');
  await cache.purge({ tag: 'product-list' });
  expect((await get('/products')).body).toContain('spoon');
  await renameKettle();
  expect((await get('/products')).body).toContain('teapot');
});

it("passes a product's tag through a loaded title, but not through one that was set", async () => {
  const { get, add, page, cache, products, renameKettle } = await shop();
  const { titles } = await add('Values made from other values');
  page('/title', () => titles.fetch(7));
  page('/set', async () => void titles.set(0, (await products.fetch(7)).name));
  await get('/title');
  await get('/set');
  await renameKettle();
  expect((await get('/title')).body).toBe('"Buy teapot"');
  expect(titles.get(0)).toBe('kettle');
  expect(await cache.purge({ tag: 'title:7' })).toBe(1);
});

it('makes the tag of an object key with idOf, and fails without', async () => {
  const { get, add, page, cache } = await shop();
  const loadPrice = async () => 5;
  const { prices } = await add('Keys that are objects', { loadPrice });
  page('/price', () => prices.fetch({ id: 7, currency: 'EUR' }));
  await get('/price');
  expect(await cache.purge({ tag: 'price:7-EUR' })).toBe(1);
  const plain = cache.track('plain', new Store({ maxEntries: 1, loader: loadPrice }));
  await expect(async () => plain.fetch({ id: 7 })).rejects.toThrow('idOf');
});

it('keeps a page fresh for the two minutes that its product has left', async () => {
  const { get, products, advance } = await shop();
  await products.fetch(7);
  advance(58 * 60_000);
  await get('/products/7');
  advance(119_000);
  expect((await get('/products/7')).outcome).toBe('hit');
  advance(2000);
  expect((await get('/products/7')).outcome).toBe('stored');
});

it('removes what the table of purges says', async () => {
  const { get, cache, products } = await shop();
  await get('/products/7');
  expect([await cache.purge({ url: '/products/7' }), products.size]).toEqual([1, 1]);
  await get('/products/7');
  expect([await cache.purge({ all: true }), products.size]).toEqual([1, 0]);
  await get('/products/7');
  products.delete(7);
  expect((await get('/products/7')).outcome).toBe('hit');
});

it('tags a page by the read in its handler, and not by the one in app.param', async () => {
  const { get, add, page, renameKettle } = await shop();
  await add('Middleware before the cache');
  page('/untagged/:productId', () => 'no read');
  await get('/offers/7');
  await get('/untagged/7');
  await renameKettle();
  expect((await get('/offers/7')).body).toContain('teapot');
  expect((await get('/untagged/7')).outcome).toBe('hit');
});

it('tags every page that shares a batched load', async () => {
  const { start, add, page, cache } = await shop();
  const batch = gate();
  const { getMaker } = await add('Batched loads', {
    makerLoader: { load: () => batch.opened.then(() => 'Acme') },
  });
  page('/makers/:page', () => getMaker(3));
  const requests = [await start('/makers/a'), await start('/makers/b')];
  batch.open();
  await answersOf(requests);
  expect(await cache.purge({ tag: 'maker:3' })).toBe(2);
});

it("tags a page from a pool's callback that runs in another context", async () => {
  const { get, add, cache } = await shop();
  const connection = new AsyncResource('connection');
  const pool = { query: (_sql, callback) => connection.runInAsyncScope(callback, undefined, null, [4]) };
  await add('Callbacks from a pool or an emitter', { AsyncResource, pool });
  expect((await get('/stock')).body).toBe('[4]');
  expect(await cache.purge({ tag: 'stock' })).toBe(1);
});
