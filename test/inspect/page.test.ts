import type { Page } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { keepWarm } from '../../src/warm/index.js';
import { listen } from '../support/index.js';
import { describeInChromium } from './chromium.js';
import { HOSTS, inspected, PURGE_HEADER } from './support.js';

/** The limit only ends a test that has failed. */
const eventually = <T>(read: () => T) => expect.poll(read, { timeout: 20_000, interval: 25 });
const textOf = (page: Page, selector: string) =>
  eventually(() => page.locator(selector).first().textContent());
const focused = (page: Page) => page.locator(':focus').evaluate((node) => node.id || node.textContent);

describeInChromium('the page in Chromium', (open) => {
  it("keeps its charts live, with no error and no request but to itself, the page's query included", async () => {
    const { site, admin } = await inspected(
      { cache: { maxBytes: '1mb' }, reply: { body: 'x'.repeat(100_000) } },
      { path: '/admin/cache', authorize: ({ url }) => url?.includes('pass=word') },
      HOSTS[1],
    );
    const { page, complaints, requests } = await open(`${admin.url}?pass=word`);
    // The height of a line's last point, from 0 at the top to 100.
    const depth = async (chart: string) =>
      Number(/([\d.]+)h0$/.exec((await page.locator(`#${chart} .line`).getAttribute('d')) ?? '')?.[1]);
    await textOf(page, '#ratio-note').toBe('of 0 requests');
    expect(await depth('ratio-chart')).toBeNaN();
    const empty = await depth('memory-chart');

    for (const url of ['/a', '/a', '/a']) await site.get(url);
    await site.send('/b', { method: 'PUT' });
    await textOf(page, '#ratio').toBe('50.0%');
    await textOf(page, '#uncached .url').toBe('PUT /b');
    expect(await depth('ratio-chart')).toBeLessThan(100);
    expect(await depth('memory-chart')).toBeLessThan(empty - 9);
    expect(await page.locator('#remote').isHidden()).toBe(true);
    expect(complaints).toEqual([]);
    expect(requests.filter((url) => !url.startsWith(`${admin.url}?pass=word`))).toEqual([]);
  });

  it('shows in its headline what a dry run would have done', async () => {
    const { site, admin } = await inspected({ route: { ttl: '1m', dryRun: true } });
    site.replyWith(() => {
      site.clock.advance('2s');
      return { body: 'page' };
    });
    for (let i = 0; i < 4; i++) await site.get();
    const { page } = await open(admin.url);
    await textOf(page, '#ratio').toBe('75.0%');
    await textOf(page, '#ratio-note').toBe('of 4 requests, had the dry run been live');
    await textOf(page, '#saved').toMatch(/^6(\.\d+)? ?s/);
  });

  it('shows how many pages are warm, once there is a warmer', async () => {
    const { site, admin } = await inspected();
    site.replyWith(({ url }) => (url === '/gone' ? { status: 404 } : {}));
    const { page, complaints } = await open(admin.url);
    await textOf(page, '#ratio-note').toBe('of 0 requests');
    expect(await page.locator('#warming').isHidden()).toBe(true);

    const urls = ['/a', '/b', '/gone'];
    onTestFinished(keepWarm(site.cache, site.listener, { origin: site.origin, urls }).close);
    await textOf(page, '#warming').toMatch(
      /^2 of 3 pages warm\. Requests by keepWarm: 2 stored, \d+ status\.$/,
    );
    expect(await page.locator('#warming').isVisible()).toBe(true);
    expect(complaints).toEqual([]);
  });

  it('shows markup in URLs, hosts and tags as text', async () => {
    const markup = '<img/src=x/onerror=alert(1)><script>alert(2)</script>';
    const { site, admin } = await inspected({ route: { ttl: '1m', tags: [markup] } });
    await site.get(`/${markup}`, { 'x-forwarded-host': markup });
    await site.send(`/put/${markup}`, { method: 'PUT' });
    const { page, complaints } = await open(admin.url);
    await textOf(page, '#entries .url').toBe(`/${markup}`);
    await textOf(page, '#uncached .url').toBe(`PUT /put/${markup}`);
    expect(await page.locator('#entries .chip').allTextContents()).toEqual([markup, markup]);
    await page.selectOption('#purge-by', 'tag');
    await page.fill('#purge-value', markup);
    await page.keyboard.press('Enter');
    await textOf(page, '#purge-result').toBe(`Purged 1 entry by tag ${markup}`);
    expect(await page.locator('body img, body script').count()).toBe(0);
    expect(complaints).toEqual([]);
  });

  it('works from the keyboard alone, and keeps the focus through live updates', async () => {
    const { site, admin } = await inspected({ route: { ttl: '1m', staleIfError: '1h' } });
    for (let id = 10; id < 40; id++) await site.get(`/products/${id}`);
    await site.get('/products/39');
    for (const url of ['/basket', '/orders']) await site.send(url, { method: 'PUT' });
    const { page, complaints } = await open(admin.url);
    const { keyboard } = page;
    async function tabTo(...stops: string[]) {
      for (const stop of stops) {
        await keyboard.press('Tab');
        expect(await focused(page)).toBe(stop);
        expect(await page.locator(':focus').evaluate((node) => getComputedStyle(node).outlineStyle)).toBe(
          'solid',
        );
      }
    }
    await textOf(page, '#entries .url').toBe('/products/39');

    await tabTo('Routes', 'Not cached', 'Entries', 'Purge', 'pause');
    await keyboard.press('Space');
    await textOf(page, '#pause').toBe('Resume');
    await keyboard.press('Enter');

    await tabTo('uncached-search');
    await keyboard.type('bas');
    await site.get('/products/39');
    await textOf(page, '#ratio-note').toBe('of 34 requests');
    await keyboard.type('ket');
    await eventually(() => page.locator('#uncached .url').allTextContents()).toEqual(['PUT /basket']);
    expect(await page.inputValue(':focus')).toBe('basket');

    await tabTo('search');
    await keyboard.type('/3');
    await textOf(page, '#position').toBe('10 entries, page 1 of 1');
    await keyboard.press('Escape');
    await textOf(page, '#position').toBe('30 entries, page 1 of 2');
    await tabTo('tag', 'sort');
    await keyboard.type('By');
    await textOf(page, '#entries .url').toBe('/products/10');
    await tabTo('reload', 'previous', 'next');
    await keyboard.press('Enter');
    await textOf(page, '#entries .url').toBe('/products/35');
    expect(await page.getAttribute('#next:focus', 'aria-disabled')).toBe('true');

    await tabTo('purge-by');
    await keyboard.type('P');
    await tabTo('purge-value');
    await keyboard.type('/products');
    await tabTo('purge-soft');
    await keyboard.press('Space');
    await tabTo('Purge');
    await keyboard.press('Enter');
    await textOf(page, '#purge-result').toBe('Expired 30 entries by prefix /products');
    await textOf(page, '#entries td:last-child').toBe('stale');
    expect(await focused(page)).toBe('Purge');
    expect(complaints).toEqual([]);
  });

  it('says when what it shows is out of date, until it is not', async () => {
    let isAdmitted = true;
    const { admin } = await inspected({}, { authorize: () => isAdmitted });
    const { page } = await open(admin.url);
    await textOf(page, '#position').toContain('0 entries');
    isAdmitted = false;
    await page.click('#reload');
    await textOf(page, '#problem:visible').toBe('What is shown is out of date. Not allowed.');
    isAdmitted = true;
    await page.click('#reload');
    await eventually(() => page.locator('#problem').isHidden()).toBe(true);
  });

  it.for([
    { colorScheme: 'light', background: 'rgb(246, 245, 242)' },
    { colorScheme: 'dark', background: 'rgb(21, 20, 19)' },
  ] as const)(
    'follows a $colorScheme scheme, and never scrolls sideways',
    async ({ colorScheme, background }) => {
      const long = 'kettle_'.repeat(35);
      const { site, admin } = await inspected({ route: { ttl: '1m', tags: [long], vary: [long] } });
      await site.get(`/${long}?q=${long}`, { host: long });
      await site.send(`/put/${long}`, { method: 'PUT' });
      const { page } = await open(admin.url, { colorScheme });
      await textOf(page, '#entries .tag').toBe(long);
      await textOf(page, '#uncached .url').toContain(long);
      await page.fill('#purge-value', long);
      await page.keyboard.press('Enter');
      await textOf(page, '#purge-result').toContain('Invalid url');
      expect(await page.locator('body').evaluate((body) => getComputedStyle(body).backgroundColor)).toBe(
        background,
      );
      for (const width of [375, 720, 1280]) {
        await page.setViewportSize({ width, height: 800 });
        expect(await page.locator('html').evaluate((html) => html.scrollWidth)).toBe(width);
      }
    },
  );

  it('cannot be purged or read from another origin, even where CORS allows everything', async () => {
    const methods: unknown[] = [];
    const authorize = ({ method }: { method?: string; url?: string }) => methods.push(method) > 0;
    const { site, admin } = await inspected({}, { isBehindAll: true, authorize }, HOSTS[1]);
    await site.get('/a');
    const purge = `${admin.url}?view=purge&by=url&value=/a`;
    const other = await listen((_req, res) => {
      res.setHeader('content-type', 'text/html');
      res.end(`<form method="post" action="${purge}"><button>Go</button></form>`);
    });
    onTestFinished(other.stop);
    const { page } = await open(other.origin);
    const send = (url: string, init: RequestInit) =>
      page.evaluate(
        ([url, init]) =>
          fetch(url, init).then(
            ({ status }) => status,
            () => 'blocked',
          ),
        [url, init] as const,
      );

    expect(await send(`${admin.url}?view=entries`, {})).toBe('blocked');
    expect(await send(purge, { method: 'POST', headers: PURGE_HEADER })).toBe('blocked');
    await send(purge, { method: 'POST', headers: PURGE_HEADER, mode: 'no-cors' });
    const [submitted] = await Promise.all([page.waitForResponse(purge), page.click('button')]);
    expect(submitted.status()).toBe(403);
    expect(methods.filter((method) => method === 'POST')).toHaveLength(3);
    expect(site.cache.stats().entries).toBe(1);
  });
});
