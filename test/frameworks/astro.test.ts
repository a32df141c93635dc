import { expect, it } from 'vitest';
import { renderedSite } from './support/contract.js';

const { get, origin } = renderedSite({ heading: 'Astro', folder: 'astro' });

function post(site: string) {
  const body = new URLSearchParams({ headline: 'second' });
  return fetch(`${origin()}/news`, {
    method: 'POST',
    headers: { 'sec-fetch-site': site },
    body,
    redirect: 'manual',
  });
}

it('purges another page that a write changes, unless Astro refuses the form', async () => {
  await get('/archive');
  expect((await post('cross-site')).status).toBe(403);
  expect(await get('/archive')).toMatchObject({ isHit: true, body: expect.stringContaining('first') });
  expect((await post('same-origin')).status).toBe(303);
  expect((await get('/archive')).body).toContain('second');
});

it('serves assets outside the cache', async () => {
  const [script] = (await get('/')).body.match(/\/_astro\/[^"]+\.js/) ?? [''];
  const { status, headers } = await get(script);
  expect([status, headers.get('cache-status')]).toEqual([200, null]);
});
