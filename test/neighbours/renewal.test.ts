import conditionalGet from 'koa-conditional-get';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import { createCache } from '../../src/index.js';
import { manualClock } from '../support/control.js';
import { expressVersions, koaVersions, listen } from '../support/index.js';

const onExpress = (head) => (_req, res) => res.set(head()).send('same body');
const onKoa = (head) => (ctx) => {
  ctx.set({ etag: '"v1"', ...head() });
  ctx.body = { same: 'body' };
};

/** Each of these turns a finished response into a 304 by itself. */
const apps = [
  ...expressVersions.flatMap(({ name, express }) => [
    { name, build: (cache, route, head) => express().use(expressCache(cache, route), onExpress(head)) },
    {
      name: `a listener around ${name}`,
      build: (cache, route, head) => cachedListener(cache, express().use(onExpress(head)), route),
    },
  ]),
  ...koaVersions.map(({ name, Koa }) => ({
    name,
    build: (cache, route, head) =>
      new Koa().use(koaCache(cache, route)).use(conditionalGet()).use(onKoa(head)).callback(),
  })),
];

describe.each(apps)('an entry renewed on $name', ({ build }) => {
  it.each([{}, { staleWhileRevalidate: '1h' }])(
    "has the handler's current headers under %j",
    async (route) => {
      const clock = manualClock();
      let head: object = { 'x-robots-tag': 'noindex', 'cache-control': 'public, max-age=60' };
      const site = await listen(build(createCache({ now: clock.now }), { ttl: '1m', ...route }, () => head));
      onTestFinished(site.stop);
      await site.get();
      clock.advance('2m');
      head = { 'x-new': '1' };
      await site.get();

      await expect.poll(async () => (await site.get()).outcome).toBe('hit');
      const { headers } = await site.get();
      expect([headers['x-robots-tag'], headers['cache-control'], headers['x-new']]).toEqual([
        undefined,
        undefined,
        '1',
      ]);
      expect((await site.get('/', { 'if-none-match': headers.etag })).status).toBe(304);
    },
  );
});
