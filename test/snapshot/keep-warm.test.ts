import { describe, expect, it } from 'vitest';
import { keepWarm } from '../../src/warm/index.js';
import { beginSite, HOST, openSite, temporaryPath } from './support.js';

const OPTIONS = { origin: `http://${HOST.host}`, urls: ['/a', '/b'] };
const BOTH_STORED = { stored: 2, notStored: [] };

/** The warmer is made while the snapshot is still loading, as at a real start. */
async function start(path: string) {
  const site = await beginSite(path);
  const report = await keepWarm(site.cache, site.listener, OPTIONS).ready();
  return { site, report };
}

describe('keepWarm with a snapshot', () => {
  it('calls no handler after a restart', async () => {
    const path = temporaryPath();
    const first = await start(path);
    expect(first.site.calls).toBe(2);
    await first.site.cache.close();

    const { site, report } = await start(path);
    expect(report).toEqual(BOTH_STORED);
    expect(await site.outcomes('/a', '/b')).toEqual(['hit', 'hit']);
    expect(site.calls).toBe(0);
  });

  it('fetches only the page that was purged before the restart', async () => {
    const path = temporaryPath();
    await (await start(path)).site.cache.close();
    const between = await openSite(path);
    await between.cache.purge({ url: '/b' });
    await between.cache.close();

    const { site, report } = await start(path);
    expect(report).toEqual(BOTH_STORED);
    expect(site.calls).toBe(1);
    expect(await site.get('/b')).toMatchObject({ outcome: 'hit', body: 'call 1' });
  });

  it('renews a page that came from the snapshot', async () => {
    const path = temporaryPath();
    await (await start(path)).site.cache.close();
    const { site } = await start(path);
    site.clock.advance('3590s');
    await expect.poll(() => site.calls, { interval: 5, timeout: 10_000 }).toBe(2);
  });
});
