// test/neighbours/react.test.ts has a failed boundary on every adapter. Here React pipes straight to the response.
import { createElement as h, Suspense, use } from 'react';
import { expect, it } from 'vitest';
import { gate } from '../../support/index.js';
import { NO_CACHE } from './recipe.js';
import { expectTransparent, serveRecipe, type Variation } from './support.js';

const Reviews = ({ reviews }) => h('p', null, use(reviews));
const down = () => {
  throw new Error('down');
};

async function servePage(variation?: Variation) {
  const source = { title: () => 'Kettle', reviews: async () => 'Five stars' };
  const reported: string[] = [];
  const Page = () =>
    h(
      'main',
      null,
      source.title(),
      h(Suspense, { fallback: 'Loading' }, h(Reviews, { reviews: source.reviews() })),
    );
  const report = (error) => reported.push(error.message);
  const site = await serveRecipe('React streaming', { Page, report }, variation);

  /** Resolves once the client has the shell. `finish` lets the boundary go on to `then`. */
  async function startStream(then = () => 'Five stars') {
    const ready = gate();
    // Made once, since React calls a component again to describe an error.
    const reviews = ready.opened.then(then);
    source.reviews = () => reviews;
    const request = await site.start();
    await request.firstChunk;
    const finish = () => {
      ready.open();
      return request.answer;
    };
    return { ...request, finish };
  }
  return { ...site, source, reported, startStream };
}

it('streams the shell first, and stores the page that React sends without the cache', async () => {
  const [plain, cached] = [await servePage({ replaced: NO_CACHE }), await servePage()];
  await expectTransparent(plain, cached, async (site) => (await site.startStream()).finish());
});

it('sends a page whose boundary failed, and does not store it', async () => {
  const site = await servePage();
  const answer = await (await site.startStream(down)).finish();
  expect(answer).toMatchObject({ status: 200, complete: true, body: expect.stringContaining('Loading') });
  expect(site.reported).toEqual(['down']);
  expect(site.cache.stats().entries).toBe(0);
});

it('keeps the last good page through a failed boundary, and sends it for a failed shell', async () => {
  const site = await servePage();
  const { body } = await site.get();
  site.clock.advance('61s');
  await (await site.startStream(down)).finish();
  site.source.title = down;
  expect(await site.get()).toMatchObject({ outcome: 'stale-if-error', body });
  expect(site.reported).toEqual(['down', 'down']);
});

it('stores nothing of a render whose client left, which React aborts as it does without the cache', async () => {
  const sites = [await servePage({ replaced: NO_CACHE }), await servePage()];
  for (const site of sites) await (await site.startStream()).hangUp();
  await expect.poll(() => sites.map(({ reported }) => reported.length)).toEqual([1, 1]);
  expect(sites[1].reported).toEqual(sites[0].reported);
  expect(sites[1].cache.stats().entries).toBe(0);
});
