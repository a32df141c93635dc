import { expect, it } from 'vitest';
import { renderedSite } from './support/contract.js';

const { get, visitor, origin, newsroom } = renderedSite({ heading: 'React Router', folder: 'react-router' });

const BROWSER = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0' };

it('shows a write to the root page, whose data has a URL of its own', async () => {
  await get('/_.data');
  expect(await get('/_.data')).toMatchObject({ status: 200, isHit: true });
  const { page } = await visitor();
  await page.goto(origin());
  await page.locator('body[data-ready]').waitFor({ state: 'attached' });
  await page.click('form button');
  await expect.poll(() => page.textContent('#teaser')).toBe('second');
  await page.goto(origin());
  expect(await page.textContent('#teaser')).toBe('second');
  expect((await get('/_.data')).body).toContain('second');
});

it('purges the page and its data for a form without JavaScript', async () => {
  const paths = ['/news', '/news.data', '/news.data?_routes=news', '/news/_.data'];
  for (const path of paths) await get(path);
  const body = new URLSearchParams({ headline: 'second' });
  await (await fetch(`${origin()}/news`, { method: 'POST', body })).text();
  for (const path of paths) expect((await get(path)).body).toContain('second');
});

it('keeps a rejected promise out of the cache', async () => {
  for (const path of ['/streamed', '/streamed.data']) {
    newsroom().isDown = true;
    expect((await get(path, BROWSER)).status).toBe(200);
    newsroom().isDown = false;
    expect((await get(path, BROWSER)).body).toContain('first');
    expect((await get(path, BROWSER)).isHit).toBe(true);
  }
});

it('gives crawlers a finished page after a browser has had a streamed one', async () => {
  expect((await get('/streamed', BROWSER)).body).toContain('Loading');
  const { body, isHit } = await get('/streamed', { 'user-agent': 'Googlebot/2.1' });
  expect([isHit, body.includes('first'), body.includes('Loading')]).toEqual([false, true, false]);
});
