import { expect, it } from 'vitest';
import { cacheControl, contract, type Site } from '../support/index.js';

/** The seconds for which the next cache takes the answer to be fresh (RFC 9111 4.2.3). */
async function freshDownstream(site: Site, outcome = 'hit'): Promise<number> {
  const answer = await site.get();
  expect(answer).toMatchObject({ outcome, headers: { 'cache-control': 'public, max-age=60' } });
  const apparent = (site.clock.now() - Date.parse(String(answer.headers.date))) / 1000;
  return 60 - Math.max(Number(answer.headers.age ?? 0), apparent);
}

contract("a ttl that outlasts the response's own lifetime", (serve) => {
  const reply = cacheControl('public, max-age=60');

  it.each([
    ['20s', 40],
    ['10m', 60],
    ['3570s', 30],
  ] as const)('leaves a hit after %s fresh downstream for %i seconds', async (elapsed, left) => {
    const site = await serve({ route: { ttl: '1h' }, reply });
    await site.get();
    site.clock.advance(elapsed);
    expect(await freshDownstream(site)).toBe(left);
  });

  it('does not pass a stale copy off as fresh', async () => {
    const site = await serve({ route: { ttl: '1h', staleIfError: '1h' }, reply });
    await site.get();
    site.clock.advance('61m');
    site.replyWith({ status: 503 });
    expect(await freshDownstream(site, 'stale-if-error')).toBeLessThanOrEqual(0);
  });

  it('tells the true age of a response that has no lifetime of its own', async () => {
    const site = await serve({ route: { ttl: '1h' } });
    await site.get();
    site.clock.advance('10m');
    expect((await site.get()).headers.age).toBe('600');
  });
});
