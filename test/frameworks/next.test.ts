import { expect, it } from 'vitest';
import { renderedSite } from './support/contract.js';

const { get, visitor, origin, newsroom } = renderedSite({ heading: 'Next', folder: 'next' });

it('keeps an error that is thrown after the 200 out of the cache', async () => {
  newsroom().isDown = true;
  expect((await get('/thrown')).status).toBe(200);
  newsroom().isDown = false;
  expect(await get('/thrown')).toMatchObject({ isHit: false, body: expect.stringContaining('<h1>first') });
  expect((await get('/thrown')).isHit).toBe(true);
});

it("gives a crawler the title in the head of a browser's page", async () => {
  await get('/thrown', { 'user-agent': 'Mozilla/5.0 Firefox/140.0' });
  const { isHit, body } = await get('/thrown', { 'user-agent': 'facebookexternalhit/1.1' });
  expect(isHit).toBe(true);
  expect(body.split('</head>')[0]).toContain('<title>first</title>');
});

it('keeps the empty answer to a prefetch from other visitors', async () => {
  expect((await get('/classic', { 'x-middleware-prefetch': '1' })).body).toBe('{}');
  expect((await get('/classic')).body).toContain('<h1>first');
});

it.each(['content-security-policy', 'content-security-policy-report-only'])(
  "keeps the nonce of a request's %s from other visitors",
  async (name) => {
    expect((await get('/news', { [name]: "script-src 'nonce-mine1234'" })).body).toContain('mine1234');
    expect((await get('/news')).body).not.toContain('mine1234');
  },
);

it('leaves static assets to Next', async () => {
  const [script] = /\/_next\/static\/[^"]+\.js/.exec((await get('/news')).body);
  const { status, headers } = await get(script);
  expect(status).toBe(200);
  expect(headers.get('cache-status')).toContain('detail=skip');
  expect(headers.get('cache-control')).toContain('immutable');
});

it("caches the Pages Router's data, which needs a purge of its own", async () => {
  const [, build] = /"buildId":"([^"]+)"/.exec((await get('/classic')).body);
  const data = `/_next/data/${build}/classic.json`;
  expect((await get('/classic')).isHit).toBe(true);
  await get(data);
  newsroom().headline = 'second';
  await fetch(`${origin()}/classic`, { method: 'POST' });
  expect((await get('/classic')).body).toContain('second');
  expect(await get(data)).toMatchObject({ isHit: true, body: expect.stringContaining('first') });
  await fetch(`${origin()}/api/purge-data`, { method: 'POST' });
  expect((await get(data)).body).toContain('second');
});

it('shows a write on another page that the action purges and redirects to', async () => {
  const { page, headline } = await visitor();
  await get('/news');
  for (const text of ['second', 'third']) {
    await page.goto(`${origin()}/edit`);
    await page.locator('body[data-ready]').waitFor({ state: 'attached' });
    await page.fill('[name=headline]', text);
    await page.click('form button');
    expect(await headline()).toBe(text);
    expect((await get('/news')).body).toContain(text);
  }
});
