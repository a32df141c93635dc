// What every recipe for a rendered site promises. Each app has the same pages:
// - `/` links to `/news`, and sets `data-ready` on <body> once its links navigate in the browser.
// - `/news` shows the newsroom's headline in #headline, links to `/`, and has a form with a `headline` field. When the
//   newsroom is down it shows "unavailable" there, with a 200.
// - `/members` shows "Hello <name>" to a request with the cookie `session=<name>`, and turns others away.
import { type Browser, chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { findTool } from '../../support/tools.js';
import { buildApp, type Framework, type RunningApp, startApp } from './app.js';
import { Newsroom } from './newsroom.js';

const CHROMIUM = findTool('chromium', 'apt-get install chromium', ['chromium-browser', 'google-chrome']);

/** Adds the shared tests to the current file. Each test has a newly started app, and so an empty cache. */
export function renderedSite(framework: Framework) {
  let app: RunningApp;
  let newsroom: Newsroom;
  let browser: Browser;

  beforeAll(async () => {
    await buildApp(framework);
    browser = await chromium.launch({ executablePath: CHROMIUM.path });
  });
  afterAll(() => browser?.close());
  beforeEach(async () => {
    newsroom = new Newsroom();
    await newsroom.start();
    app = await startApp(framework, { NEWSROOM: newsroom.url });
  });
  afterEach(async () => {
    await app?.stop();
    newsroom.stop();
  });

  async function get(path: string, headers: Record<string, string> = {}) {
    const response = await fetch(app.origin + path, {
      headers: { accept: 'text/html', ...headers },
      redirect: 'manual',
    });
    const isHit = /; hit/.test(response.headers.get('cache-status') ?? '');
    return { status: response.status, headers: response.headers, body: await response.text(), isHit };
  }

  /** A visitor with a browser of their own. */
  async function visitor() {
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    const headline = () => page.locator('#headline').textContent();
    async function navigateToNews() {
      await page.goto(app.origin);
      await page.locator('body[data-ready]').waitFor({ state: 'attached' });
      await page.evaluate(() => Object.assign(globalThis, { isSameDocument: true }));
      await page.click('a[href="/news"]');
      const shown = await headline();
      expect(await page.evaluate(() => 'isSameDocument' in globalThis)).toBe(true);
      return shown;
    }
    return { page, headline, navigateToNews };
  }

  it('gives anonymous visitors hits on a dynamic page', async () => {
    const miss = await get('/news');
    const { reads } = newsroom;
    expect(miss).toMatchObject({ status: 200, isHit: false, body: expect.stringContaining('first') });
    expect(await get('/news')).toMatchObject({ isHit: true, body: miss.body });
    expect(newsroom.reads).toBe(reads);
  });

  it('gives hits to navigation in the browser, and keeps its data apart from the page', async () => {
    expect(await (await visitor()).navigateToNews()).toBe('first');
    const { reads } = newsroom;
    expect(await (await visitor()).navigateToNews()).toBe('first');
    expect(newsroom.reads).toBe(reads);
    expect((await get('/news')).body).toMatch(/^\s*<!doctype html/i);
  });

  it("keeps a member's page from strangers and from other members", async () => {
    expect((await get('/members', { cookie: 'session=annabel' })).body).toContain('annabel');
    expect((await get('/members')).body).not.toContain('annabel');
    const { body } = await get('/members', { cookie: 'session=boris' });
    expect([body.includes('boris'), body.includes('annabel')]).toEqual([true, false]);
  });

  it('keeps an error inside a 200 out of the cache', async () => {
    newsroom.isDown = true;
    expect(await get('/news')).toMatchObject({ status: 200, body: expect.stringContaining('unavailable') });
    expect(await (await visitor()).navigateToNews()).toBe('unavailable');
    newsroom.isDown = false;
    expect((await get('/news')).body).toContain('first');
    expect(await (await visitor()).navigateToNews()).toBe('first');
  });

  it("shows a form's write on the next reload and the next navigation", async () => {
    const [writer, reader] = [await visitor(), await visitor()];
    await get('/news');
    await writer.navigateToNews();
    await writer.page.fill('[name=headline]', 'second');
    await writer.page.click('form button');
    await expect.poll(writer.headline).toBe('second');
    await writer.page.reload();
    expect(await writer.headline()).toBe('second');
    expect(await reader.navigateToNews()).toBe('second');
  });

  return { get, visitor, origin: () => app.origin, newsroom: () => newsroom };
}
