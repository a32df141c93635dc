import { connect, createServer } from 'node:http2';
import { PassThrough, Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import compress from 'koa-compress';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { koaCache } from '../../src/adapters/koa.js';
import { createCache } from '../../src/index.js';
import { gate, koaVersions, listen, nextTurn } from '../support/index.js';
import { listenOnLoopback } from '../support/loopback.js';

const page = '<p>page</p>'.repeat(500);
const down = new Error('down');
const failing = () =>
  new Readable({
    read() {
      setImmediate(() => this.destroy(down));
    },
  });
const waits = (_ctx, next) => next().then(nextTurn).then(nextTurn);

describe.each(koaVersions)('a stale copy on $name', ({ Koa }) => {
  /** Stores the page, and then answers with `fail`. */
  async function serve(fail, { outer = [], inner = [], route = {} } = {}) {
    const errors: unknown[] = [];
    const app = new Koa().on('error', (error) => errors.push(error));
    const cache = koaCache(createCache({ onError() {} }), { ttl: 0, staleIfError: '1h', ...route });
    let calls = 0;
    const handler = (ctx) => (calls++ ? fail(ctx) : Object.assign(ctx, { type: 'html', body: page }));
    for (const middleware of [...outer, cache, ...inner, handler]) app.use(middleware);
    const site = await listen(app.callback());
    onTestFinished(site.stop);
    await site.get();
    return { ...site, errors };
  }

  it.each([
    ['a body that is not JSON', (ctx) => Object.assign(ctx, { body: { id: 1n } })],
    ['a stream that fails', (ctx) => Object.assign(ctx, { body: failing() })],
    [
      'a stream that fails into ctx.onerror',
      (ctx) =>
        Object.assign(ctx, {
          body: failing()
            .on('error', (error) => ctx.onerror(error))
            .pipe(new PassThrough()),
        }),
    ],
    ['ctx.onerror in a handler that never returns', (ctx) => new Promise(() => ctx.onerror(down))],
  ])('covers %s, which the app hears of once', async (_name, fail) => {
    const site = await serve(fail);
    expect(await site.get()).toMatchObject({ status: 200, body: page, outcome: 'stale-if-error' });
    await expect.poll(() => site.errors).toHaveLength(1);
  });

  it("leaves a stream's own listeners to hear of its failure", async () => {
    const release = vi.fn();
    const site = await serve((ctx) => Object.assign(ctx, { body: failing().on('error', release) }));
    expect((await site.get()).body).toBe(page);
    expect(release).toHaveBeenCalledExactlyOnceWith(down);
  });

  it("does not cover outer middleware's own error", async () => {
    const refuses = (ctx, next) => next().then(() => ctx.get('x-refuse') && Promise.reject(down));
    const site = await serve((ctx) => ctx.throw(503), { outer: [refuses] });
    expect((await site.get('/', { 'x-refuse': '1' })).status).toBe(500);
  });

  it('gets through koa-compress whole, though the stand-in closes first', async () => {
    const site = await serve((ctx) => Object.assign(ctx, { status: 502, body: Readable.from(['bad']) }), {
      outer: [compress(), waits],
    });
    expect(`${gunzipSync((await site.get('/', { 'accept-encoding': 'gzip' })).bytes)}`).toBe(page);
  });

  it('shows outer middleware an explicit status, as a hit does', async () => {
    const notFound = (ctx, next) => next().then(() => ctx.response._explicitStatus || ctx.throw(404));
    const site = await serve(() => new Promise(() => {}), { outer: [notFound], route: { staleIfSlow: 1 } });
    expect(await site.get()).toMatchObject({ status: 200, outcome: 'stale-if-slow' });
  });

  it('runs an inner hook on writeHead for the handler alone, and minds its cookie', async () => {
    const served = gate();
    const setsCart = (ctx, next) => {
      const { writeHead } = ctx.res;
      if (ctx.get('x-cart'))
        ctx.res.writeHead = (...args) => writeHead.apply(ctx.res.setHeader('set-cookie', 'cart=1'), args);
      return next();
    };
    const slowCart = (ctx) =>
      served.opened.then(() => Object.assign(ctx, { body: `cart ${ctx.get('x-cart')}` }));
    const site = await serve(slowCart, {
      inner: [setsCart],
      route: { staleIfSlow: 1, staleWhileRevalidate: 0 },
    });
    expect((await site.get('/', { 'x-cart': 'ada' })).headers['set-cookie']).toBeUndefined();
    served.open();
    await nextTurn();
    expect(await site.get()).toMatchObject({
      body: 'cart ',
      cacheStatus: expect.stringContaining('uri-miss'),
    });
  });

  it('stores no outer header in an HTTP/2 refresh, whatever its characters', async () => {
    let calls = 0;
    const app = new Koa()
      .use((ctx, next) => {
        ctx.set('x-name', decodeURIComponent(ctx.get('x-name')));
        return next();
      })
      .use(koaCache(createCache(), { ttl: 0, staleWhileRevalidate: '1h' }))
      .use((ctx) => Object.assign(ctx, { body: `call ${++calls}` }));
    const server = createServer(app.callback());
    const client = connect(`http://127.0.0.1:${await listenOnLoopback(server)}`);
    onTestFinished(() => void client.destroy() ?? server.close());
    const as = (name) =>
      new Promise((resolve) =>
        client
          .request({ 'x-name': encodeURIComponent(name) })
          .on('response', resolve)
          .resume(),
      );
    await as('ada');
    await as('łukasz');
    await expect.poll(() => calls).toBe(2);
    expect(await as('bob')).toMatchObject({ 'x-name': 'bob' });
  });
});
