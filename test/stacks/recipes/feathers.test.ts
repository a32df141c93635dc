import { createRequire } from 'node:module';
import { expect, it } from 'vitest';
import { NO_CACHE } from './recipe.js';
import { expectTransparent, serveRecipe, type Variation } from './support.js';

const require = createRequire(import.meta.url);
const { feathers } = require('@feathersjs/feathers');
const { default: feathersExpress, errorHandler, rest } = require('@feathersjs/express');

async function serveProducts(variation?: Variation) {
  const database = { version: 1, down: false };
  const read = async () =>
    database.down ? Promise.reject(new Error('down')) : { version: database.version };
  const write = async () => ({ version: ++database.version });
  const products = { find: read, get: read, create: write, update: write, patch: write, remove: write };
  const app = feathersExpress(feathers()).configure(rest());
  const site = await serveRecipe('Feathers', { app, products }, variation);
  app.use(errorHandler({ logger: false }));
  return { ...site, database, service: app.service('products') };
}

it('answers as Feathers does without the cache', async () => {
  const [plain, cached] = [await serveProducts({ replaced: NO_CACHE }), await serveProducts()];
  for (const url of ['/products', '/products/7'])
    await expectTransparent(plain, cached, (site) => site.get(url));
});

it("skips the service's hooks on a hit", async () => {
  const site = await serveProducts();
  await site.get('/products/7');
  site.service.hooks({ before: { all: [() => Promise.reject(new Error('refused'))] } });
  expect((await site.get('/products/7')).outcome).toBe('hit');
  expect((await site.get('/products/8')).body).toContain('refused');
});

it.each([
  ['create', [{}]],
  ['update', [7, {}]],
  ['patch', [7, {}]],
  ['remove', [7]],
])('purges after an internal %s', async (method, args) => {
  const site = await serveProducts();
  expect((await site.get('/products')).outcome).toBe('stored');
  await site.service[method](...args);
  expect(await site.get('/products')).toMatchObject({ outcome: 'stored', body: '{"version":2}' });
});

it('covers a failing service with a stale copy', async () => {
  const site = await serveProducts();
  const { body } = await site.get('/products');
  site.clock.advance('61s');
  site.database.down = true;
  expect(await site.get('/products')).toMatchObject({ outcome: 'stale-if-error', body });
});
