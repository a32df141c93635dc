import { expect, it } from 'vitest';
import { renderedSite } from './support/contract.js';

const { get, origin, newsroom } = renderedSite({ heading: 'SvelteKit', folder: 'sveltekit' });

it("keeps a member's data from strangers, though its no-store is ignored", async () => {
  const path = '/members/__data.json';
  expect((await get(path, { cookie: 'session=annabel' })).body).toContain('annabel');
  expect(JSON.parse((await get(path)).body)).toMatchObject({ type: 'redirect' });
  expect((await get(path, { cookie: 'session=boris' })).body).toContain('boris');
});

it('keeps what a load throws or rejects with out of the cache', async () => {
  const paths = ['/thrown/__data.json', '/expected/__data.json', '/streamed/__data.json', '/streamed'];
  for (const path of paths) {
    newsroom().isDown = true;
    expect((await get(path)).status, path).toBe(200);
    newsroom().isDown = false;
    expect((await get(path)).body, path).toContain('first');
    expect((await get(path)).isHit, path).toBe(true);
  }
});

it("obeys a page's own private", async () => {
  await get('/private');
  expect(await get('/private')).toMatchObject({ status: 200, isHit: false });
});

it('purges the page and its data for a form without JavaScript', async () => {
  const paths = ['/news', '/news/__data.json?x-sveltekit-invalidated=01'];
  for (const path of paths) await get(path);
  const headers = { origin: origin(), accept: 'text/html' };
  const body = new URLSearchParams({ headline: 'second' });
  await (await fetch(`${origin()}/news`, { method: 'POST', headers, body })).text();
  for (const path of paths) expect((await get(path)).body).toContain('second');
});
