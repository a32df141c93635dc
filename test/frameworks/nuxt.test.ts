import { expect, it } from 'vitest';
import { renderedSite } from './support/contract.js';

const { get } = renderedSite({ heading: 'Nuxt', folder: 'nuxt' });

it("keeps a member's data from strangers", async () => {
  expect((await get('/api/member', { cookie: 'session=annabel' })).body).toContain('annabel');
  expect(await get('/api/member')).toMatchObject({ status: 401, isHit: false });
});

it('serves assets past the cache', async () => {
  const [script] = (await get('/')).body.match(/\/_nuxt\/[^"]+\.js/) ?? [''];
  const { status, headers } = await get(script);
  expect([status, headers.get('cache-status')]).toEqual([200, expect.stringContaining('detail=skip')]);
});
