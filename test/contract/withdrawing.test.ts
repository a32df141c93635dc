import { describe, expect, it, onTestFinished } from 'vitest';
import { koaCache } from '../../src/adapters/koa.js';
import { createCache } from '../../src/index.js';
import { contract, koaVersions, listen, type Reply, type RouteOptions } from '../support/index.js';

const gone = (status: number): Reply => ({ status, headers: { location: '/login' } });

contract('withdrawing', (serve) => {
  async function filled(route: RouteOptions, next: Reply) {
    const site = await serve({ route: { ttl: '1m', ...route } });
    await site.get();
    site.replyWith(next);
    return site;
  }

  it.each([302, 303, 307, 451])('does not bring a page back for a failure after a %i', async (status) => {
    const site = await filled({ staleIfError: '1h' }, gone(status));
    site.clock.advance('61s');
    expect((await site.get()).status).toBe(status);
    site.replyWith({ status: 500 });
    expect((await site.get()).status).toBe(500);
  });

  it.each([302, 451])('stops serving a page once its refresh gets a %i', async (status) => {
    const site = await filled({ staleWhileRevalidate: '1h' }, gone(status));
    site.clock.advance('61s');
    expect((await site.get()).body).toBe('call 1');
    expect((await site.get()).status).toBe(status);
  });

  it.each([302, 451])('drops a fresh page when a forced refresh gets a %i', async (status) => {
    const site = await filled({ refresh: (req) => 'x-refresh' in req.headers }, gone(status));
    await site.get('/', { 'x-refresh': '1' });
    expect((await site.get()).status).toBe(status);
  });

  it("keeps the guests' page when a signed-in user is redirected", async () => {
    const site = await filled({}, gone(302));
    expect((await site.get('/', { authorization: 'alice' })).status).toBe(302);
    expect(await site.get()).toMatchObject({ body: 'call 1', outcome: 'hit' });
  });

  it('keeps the page through a 429, which is about one client', async () => {
    const site = await filled({ staleIfError: '1h' }, { status: 429 });
    site.clock.advance('61s');
    expect((await site.get()).status).toBe(429);
    site.replyWith({ status: 500 });
    expect((await site.get()).body).toBe('call 1');
  });
});

const errorWith = (fields: object) => Object.assign(new Error('thrown'), fields);
const feathers = (code: number) => errorWith({ type: 'FeathersError', code });
const boom = (statusCode: number) => errorWith({ isBoom: true, output: { statusCode } });

describe.each(koaVersions)('an error thrown on $name', ({ name, Koa }) => {
  /** Stores a page, and then has the handler throw each error in turn. */
  async function throwing(...errors: Error[]) {
    const [heard, emitted]: [Error[], Error[]] = [[], []];
    const cache = createCache({ onError: (error) => heard.push(error) });
    const script = [undefined, ...errors];
    const app = new Koa().use(koaCache(cache, { ttl: 0, staleIfError: '1h' })).use((ctx) => {
      const error = script.shift();
      if (error) throw error;
      ctx.body = 'page';
    });
    app.on('error', (error) => emitted.push(error));
    const server = await listen(app.callback());
    onTestFinished(server.stop);
    await server.get();
    const covered = [];
    for (const _ of errors) covered.push((await server.get()).body === 'page');
    return { covered, heard, emitted };
  }

  it.each([
    ['a FeathersError 403', feathers(403)],
    ['a Boom 404', boom(404)],
  ])('withdraws the page if it is %s', async (_name, error) => {
    expect((await throwing(error, new Error('down'))).covered).toEqual([false, false]);
  });

  it.each([
    ['a FeathersError 503', feathers(503)],
    ['a Boom 502', boom(502)],
    ["a driver's error whose code looks like a status", errorWith({ code: 404 })],
  ])('is covered if it is %s', async (_name, error) => {
    expect((await throwing(error)).covered).toEqual([true]);
  });

  it('takes ENOENT for a 404 only where Koa does', async () => {
    const { covered } = await throwing(errorWith({ code: 'ENOENT' }), new Error('down'));
    expect(covered).toEqual(name === 'Koa 2' ? [false, false] : [true, true]);
  });

  it("goes to onError and to the app's error event when a stale copy covers it", async () => {
    const cause = new Error('down');
    expect(await throwing(cause)).toMatchObject({
      covered: [true],
      heard: [{ code: 'ERR_STILLWARM_HANDLER', cause }],
      emitted: [cause],
    });
  });

  it('does not go to onError when nothing covers it', async () => {
    expect((await throwing(errorWith({ status: 404 }))).heard).toEqual([]);
  });
});
