import { describe, expect, it } from 'vitest';
import { describeInChromium } from './chromium.js';
import { inspected } from './support.js';

const MARKUP = '<img/src=x/onerror=alert(1)>&tag=.*';
const TAGS: Record<string, string[]> = {
  '/kettle': ['product:7'],
  '/list': ['product:7', 'product:70'],
  '/product:7': ['Product:7'],
  '/spade': ['product:70', MARKUP],
};

async function taggedSite() {
  const { site, admin } = await inspected({ route: { ttl: '1m', tags: ({ url }) => TAGS[url] ?? [] } });
  for (const url of Object.keys(TAGS)) await site.get(url);
  return admin;
}

describe('the entries with a tag', () => {
  it.each([
    [{ tag: 'product:7' }, ['/kettle', '/list']],
    [{ tag: 'product:7', search: 'LIST' }, ['/list']],
    [{ tag: 'product' }, []],
    [{ tag: '.*' }, []],
    [{ tag: MARKUP }, ['/spade']],
    [{ tag: '' }, Object.keys(TAGS)],
  ])('are those that carry exactly it: %j', async (query, urls) => {
    const { total, rows } = await (await taggedSite()).entries({ ...query, sort: 'url' });
    expect(rows.map(({ url }) => url)).toEqual(urls);
    expect(total).toBe(urls.length);
  });

  it('go by the tag as shown, so that a guess at a masked one learns nothing', async () => {
    const tag = `session:${'a1'.repeat(16)}`;
    const { site, admin } = await inspected({ route: { ttl: '1m', tags: [tag] } });
    await site.get('/basket');
    expect((await admin.entries({ tag })).total).toBe(0);
    expect((await admin.entries({ tag: 'session:•••' })).total).toBe(1);
  });
});

describeInChromium('the tag filter in Chromium', (open) => {
  it('takes a typed or a clicked tag, as text', async () => {
    const { page, complaints } = await open((await taggedSite()).url);
    const urls = () =>
      expect.poll(async () => (await page.locator('#entries .url').allTextContents()).sort(), {
        timeout: 20_000,
      });
    await page.getByText(MARKUP).click();
    await urls().toEqual(['/spade']);
    expect(await page.inputValue('#tag')).toBe(MARKUP);
    await page.fill('#tag', 'product:7');
    await urls().toEqual(['/kettle', '/list']);
    expect(await page.locator('body img').count()).toBe(0);
    expect(complaints).toEqual([]);
  });
});
