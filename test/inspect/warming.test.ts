import { expect, it, onTestFinished } from 'vitest';
import { metricsText } from '../../src/inspect/index.js';
import { keepWarm } from '../../src/warm/index.js';
import { describeWith } from '../support/tools.js';
import { countsOf, PROMTOOL, promtoolCheck, samplesOf } from './figures.js';
import { inspected } from './support.js';

async function warmable() {
  const { site, admin } = await inspected();
  site.replyWith(({ url }) => (url === '/mine' ? { headers: { 'cache-control': 'private' } } : {}));
  onTestFinished(() => site.cache.close());
  const warm = (...urls) => keepWarm(site.cache, site.listener, { origin: site.origin, urls });
  return { cache: site.cache, admin, warm };
}

it('says nothing of warming until there is a warmer, and then starts at zero', async () => {
  const { cache, admin, warm } = await warmable();
  expect(metricsText(cache)).not.toContain('stillwarm_warm');
  expect(await admin.summary()).not.toHaveProperty('warming');
  warm();
  expect(samplesOf(cache)).toMatchObject({
    'warm_requests_total{result="stored"}': 0,
    'warm_pages{state="warm"}': 0,
    'warm_pages{state="cold"}': 0,
  });
});

it('adds up the pages and requests of all warmers, and keeps the counts of a closed one', async () => {
  const { cache, admin, warm } = await warmable();
  const warmers = [warm('/a', '/b'), warm('/c', '/mine')];
  await Promise.all(warmers.map((warmer) => warmer.ready()));
  expect(countsOf(cache, 'warm_pages')).toEqual({ warm: 3, cold: 1 });
  expect((await admin.summary()).warming?.pages).toEqual({ warm: 3, cold: 1 });

  await Promise.all(warmers.map((warmer) => warmer.close()));
  const requests = countsOf(cache, 'warm_requests_total');
  expect(requests).toEqual({ stored: 3, private: expect.any(Number) });
  expect((await admin.summary()).warming).toEqual({ pages: { warm: 0, cold: 0 }, requests });
});

it('shows a purged page as cold until it has been fetched again', async () => {
  const { cache, warm } = await warmable();
  await warm('/a', '/b').ready();
  await cache.purge({ url: '/a' });
  expect(countsOf(cache, 'warm_pages')).toEqual({ warm: 1, cold: 1 });
  await expect.poll(() => countsOf(cache, 'warm_pages'), { timeout: 10_000 }).toEqual({ warm: 2 });
  expect(countsOf(cache, 'warm_requests_total')).toEqual({ stored: 3 });
});

describeWith(PROMTOOL, 'promtool check metrics', () => {
  it("accepts a warmer's figures", async () => {
    const { cache, warm } = await warmable();
    await warm('/a', '/mine').ready();
    expect(metricsText(cache)).toContain('stillwarm_warm_requests_total{result="private"}');
    expect(promtoolCheck(metricsText(cache))).toEqual({ status: 0, complaints: '' });
  });
});
