import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { koaCache } from '../../src/adapters/koa.js';
import { createCache } from '../../src/index.js';
import {
  cacheControl,
  contract,
  gate,
  type Handler,
  koaVersions,
  listen,
  type Reply,
  type RouteOptions,
  type Site,
} from '../support/index.js';

const fails =
  (site: Site, reply: Reply = {}): Handler =>
  ({ req }) => {
    site.cache.markFailed(req);
    return reply;
  };

contract('markFailed', (serve) => {
  async function expired(route: RouteOptions = { staleIfError: '1h' }) {
    const site = await serve({ route: { ttl: '1m', ...route } });
    await site.get();
    site.clock.advance('61s');
    return site;
  }

  it('sends the response as it is, and does not store it', async () => {
    const site = await serve();
    site.replyWith(fails(site));
    expect(await site.get()).toMatchObject({ status: 200, body: 'call 1', outcome: 'failed' });
    site.replyWith({});
    expect(await site.get()).toMatchObject({ body: 'call 2', outcome: 'stored' });
  });

  it.each([{}, cacheControl('no-store'), cacheControl('private'), { status: 404 }])(
    'lets a stale copy stand in for %j, and withdraws nothing',
    async (reply) => {
      const site = await expired();
      site.replyWith(fails(site, reply));
      for (const _ of [1, 2]) {
        expect(await site.get()).toMatchObject({ status: 200, body: 'call 1', outcome: 'stale-if-error' });
      }
      // A throw would have been covered too.
      expect(site.appErrors).toEqual([]);
    },
  );

  it('serves no stale copy without `staleIfError`', async () => {
    const site = await expired({});
    site.replyWith(fails(site));
    expect((await site.get()).body).toBe('call 2');
  });

  it('gives those who waited the stale copy too', async () => {
    const site = await expired();
    site.replyWith(fails(site, cacheControl('no-store')));
    const held = site.hold();
    const requests = await site.startMany(3);
    held.open();
    for (const { answer } of requests) expect((await answer).body).toBe('call 1');
  });

  it('keeps the copy when a refresh fails', async () => {
    const site = await expired({ staleWhileRevalidate: '1h' });
    site.replyWith(fails(site, cacheControl('no-store')));
    await site.get();
    expect(await site.get()).toMatchObject({ body: 'call 1', outcome: 'stale-while-revalidate' });
    expect(site.calls).toBe(2);
  });

  it('lets a body that has begun go on, and keeps the copy from before', async () => {
    const site = await expired();
    const broken = gate();
    site.replyWith(({ req }) => {
      async function* body() {
        yield 'shell, ';
        await broken.opened;
        site.cache.markFailed(req);
        yield 'fallback';
      }
      return { body: Readable.from(body(), { objectMode: false }) };
    });
    const request = await site.start();
    await request.firstChunk;
    broken.open();
    expect(await request.answer).toMatchObject({ body: 'shell, fallback', complete: true });
    site.replyWith({ status: 503 });
    expect((await site.get()).body).toBe('call 1');
  });

  it('does nothing where nothing is being filled', async () => {
    const site = await serve({ route: { ttl: '1m', skip: (req) => req.url === '/skipped' } });
    let late = () => {};
    site.replyWith(({ req }) => {
      late = () => site.cache.markFailed(req);
      return {};
    });
    await site.get();
    late();
    expect((await site.get()).outcome).toBe('hit');
    site.replyWith(fails(site));
    expect(await site.get('/skipped')).toMatchObject({ status: 200, outcome: 'skip' });
    expect(site.cacheErrors).toEqual([]);
  });
});

describe.each(koaVersions)('markFailed on $name', ({ Koa }) => {
  it('takes a ctx, after its body is set', async () => {
    const cache = createCache();
    const app = new Koa().use(koaCache(cache, { ttl: 0, staleIfError: '1h' })).use((ctx) => {
      ctx.body = ctx.get('x-page');
      if (ctx.body === 'bad') cache.markFailed(ctx);
    });
    const server = await listen(app.callback());
    onTestFinished(server.stop);
    await server.get('/', { 'x-page': 'good' });
    expect((await server.get('/', { 'x-page': 'bad' })).body).toBe('good');
  });
});
