import { expect, test } from 'vitest';
import { Store } from '../../src/index.js';
import { gate } from '../support/index.js';
import { beginStore, codesOf, openSite, openStore, temporaryPath } from './support.js';

test('a purge after close takes only what it names from the next run', async () => {
  const path = temporaryPath();
  const site = await openSite(path);
  await site.outcomes('/kept', '/purged');
  await site.cache.close();
  await site.cache.purge({ url: '/purged' });
  expect(await (await openSite(path)).outcomes('/kept', '/purged')).toEqual(['hit', 'stored']);
});

test('a successor does not save its copy of what the first process purged, and keeps the rest', async () => {
  const path = temporaryPath();
  const [first, second] = [await openSite(path), await openSite(path)];
  await first.outcomes('/kept', '/purged');
  await second.outcomes('/purged');
  await first.cache.purge({ url: '/purged' });
  await first.cache.close();
  await second.cache.close();
  expect(await (await openSite(path)).outcomes('/kept', '/purged')).toEqual(['hit', 'stored']);
});

test('a key that idOf would not know again is reported, and costs no other entry', async () => {
  const path = temporaryPath();
  const idOf = (key) => key.href;
  const store = await openStore(path, { idOf });
  store.setMany([
    [new URL('https://shop.test/a'), 1],
    [{ href: 'plain' }, 2],
  ]);
  await store.close();
  expect(codesOf(store.errors)).toEqual(['ERR_STILLWARM_UNSERIALIZABLE']);
  expect([...(await openStore(path, { idOf }))]).toEqual([[{ href: 'plain' }, 2]]);
});

test('writes during the load do not crowd out a permanent entry', async () => {
  const path = temporaryPath();
  const first = await openStore(path);
  first.set('pinned', 1, { permanent: true });
  await first.close();
  const second = beginStore(path, { maxEntries: 2 });
  second.setMany([
    ['a', 1],
    ['b', 2],
  ]);
  await second.ready();
  expect([...second.keys()]).toEqual(['b', 'pinned']);
});

test('a loader that never ends does not keep a store from saving', async () => {
  const path = temporaryPath();
  const store = await openStore(path);
  const hung = gate();
  store.set('a', 1);
  store.fetch('b', () => hung.opened);
  await store.close({ timeout: 1 });
  expect([...(await openStore(path))]).toEqual([['a', 1]]);
  hung.open();
});

test('a dump keeps the order that use has given gdsf', () => {
  const [store, copy] = [1, 2].map(() => new Store({ maxBytes: 100, policy: 'gdsf' }));
  store.setMany([
    ['large', 1, { bytes: 30 }],
    ['small', 2, { bytes: 10 }],
  ]);
  for (let i = 0; i < 5; i++) store.get('large');
  copy.load(store.dump());
  expect([...copy.keys()]).toEqual(['small', 'large']);
});

test('a successor drops its tracked values, since it has not heard the purges of the first process', async () => {
  const path = temporaryPath();
  const [first, second] = [await openSite(path), await openSite(path, { cache: { autoTags: true } })];
  const prices = second.cache.track('price', new Store({ maxEntries: 9 })) as Store<number, string>;
  prices.set(7, 'old');
  await first.cache.close();
  await second.cache.close();
  expect(prices.has(7)).toBe(false);
});
