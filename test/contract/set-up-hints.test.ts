import express from 'express';
import request from 'supertest';
import { expect, it, onTestFinished, vi } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { contract, warnings } from '../support/index.js';

contract('hints for a first set-up', (serve) => {
  it.each(['60', 3600, '3600', 86_400])(
    'warns that a ttl of %j was probably meant as seconds',
    async (ttl) => {
      await serve({ route: { ttl } });
      expect(warnings()).toEqual([expect.stringContaining('seconds')]);
    },
  );

  it.each(['0', '3600ms', 5000, 60_000, '60000', 3_600_000])(
    'says nothing about a ttl of %j',
    async (ttl) => {
      await serve({ route: { ttl } });
      expect(warnings()).toEqual([]);
    },
  );

  it.each([64, '500'])('warns that a maxBytes of %j holds no entry', async (maxBytes) => {
    await (await serve({ cache: { maxBytes } })).get();
    expect(warnings()).toEqual([expect.stringContaining('maxBytes')]);
  });

  it('says nothing about a maxBytes that is only small', async () => {
    const site = await serve({ cache: { maxBytes: '64kb' } });
    expect([(await site.get()).outcome, warnings()]).toEqual(['stored', []]);
  });

  it('names credentialCookies when a cookie causes a bypass', async () => {
    await (await serve()).get('/', { cookie: '_ga=1' });
    expect(warnings()).toEqual([expect.stringContaining('credentialCookies')]);
  });

  it('does not blame a cookie that credentialCookies lists', async () => {
    await (await serve({ route: { ttl: '1m', credentialCookies: ['sid'] } })).get('/', { cookie: 'sid=1' });
    expect(warnings()).toEqual([]);
  });

  it('says nothing about different hosts', async () => {
    const site = await serve();
    for (const host of ['a.test:3000', 'b.test:3001']) await site.get('/', { host });
    expect(warnings()).toEqual([]);
  });
});

it.each([
  [{}, 'stored', [expect.stringContaining('Host')]],
  [{ host: 'app.test' }, 'hit', []],
])("names the cure for supertest's changing port until it is taken: %j", async (headers, outcome, hints) => {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  const app = express().use(expressCache(createCache(), { ttl: '1m' }), (_req, res) => void res.send('page'));
  // Made together, so that no two can be given the same port.
  const [first, ...others] = [1, 2, 3].map(() => request(app).get('/').set(headers));
  await first;
  for (const next of others) expect((await next).headers['cache-status']).toContain(outcome);
  expect(warnings()).toEqual(hints);
});
