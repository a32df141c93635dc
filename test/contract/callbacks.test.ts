import { expect, it } from 'vitest';
import { cached, contract, type RouteOptions } from '../support/index.js';

const fail = () => {
  throw new Error('broken callback');
};

contract('callbacks and faults', (serve) => {
  it('neither reads, fills nor queues under `skip`', async () => {
    const site = await serve({ route: { ttl: '1m', skip: (req) => 'x-skip' in req.headers } });
    const skipped = () => site.get('/', { 'x-skip': '1' });
    const handler = site.hold();
    const fill = await site.start();
    expect(await skipped()).toMatchObject({
      body: 'call 2',
      cacheStatus: 'stillwarm; fwd=bypass; detail=skip',
    });
    handler.open();
    await fill.answer;
    expect((await skipped()).body).toBe('call 3');
    expect((await site.get()).body).toBe('call 1');
  });

  it('replaces a fresh entry under `refresh`', async () => {
    const site = await serve({ route: { ttl: '1m', refresh: (req) => 'x-refresh' in req.headers } });
    await site.get();
    expect((await site.get('/', { 'x-refresh': '1' })).cacheStatus).toBe('stillwarm; fwd=request; stored');
    expect(await site.get()).toMatchObject({ body: 'call 2', outcome: 'hit' });
  });

  it('does not let an older, slower fill undo a `refresh`', async () => {
    const site = await serve({ route: { ttl: '1m', refresh: (req) => 'x-refresh' in req.headers } });
    const handler = site.hold();
    const older = await site.start();
    const refresh = await site.start('/', { headers: { 'x-refresh': '1' } });
    handler.open();
    await Promise.all([older.answer, refresh.answer]);
    expect((await site.get()).body).toBe('call 2');
  });

  it("does not let `refresh` store a user's response for everyone", async () => {
    const site = await serve({ route: { ttl: '1m', refresh: (req) => 'authorization' in req.headers } });
    await site.get();
    await site.get('/', { authorization: 'alice' });
    expect((await site.get()).body).toBe('call 3');
  });

  for (const option of ['key', 'scope', 'skip', 'refresh', 'ttl', 'tags']) {
    it.each([
      ['throws', fail],
      ['returns a promise', async () => 'value'],
      ['returns a promise that rejects', async () => fail()],
      ['returns an object', () => ({})],
    ])(`serves uncached and reports it when \`${option}\` %s`, async (_name, callback) => {
      const site = await serve({ route: { ttl: '1m', [option]: callback } });
      expect(await site.get()).toMatchObject({ status: 200, body: 'call 1', outcome: 'callback-error' });
      expect(site.cacheErrors).toEqual([expect.any(Error)]);
      expect((await site.get()).body).toBe('call 2');
      expect(site.appErrors).toEqual([]);
    });
  }

  it.each([-1, Number.NaN, 'soon'])('stores nothing when `ttl` returns %s', async (value) => {
    const site = await serve({ route: { ttl: () => value } });
    expect(await site.get()).toMatchObject({ status: 200, outcome: 'callback-error' });
  });

  it('survives an onError that throws', async () => {
    const site = await serve({ cache: { onError: fail }, route: { ttl: '1m', key: fail } });
    expect(await site.get()).toMatchObject({ status: 200, body: 'call 1' });
  });

  it.each(['before', 'during'])('survives a fault in the cache %s the handler', async (when) => {
    let broken = false;
    const site = await serve({ cache: { now: () => (broken ? fail() : 0) } });
    if (when === 'before') await site.get();
    broken = when === 'before';
    site.replyWith(() => {
      broken = true;
      return { body: 'served' };
    });
    expect(await site.get()).toMatchObject({ status: 200, body: 'served', complete: true });
    expect(site.cacheErrors).not.toEqual([]);
  });

  it.each([
    ['tll', '1m'],
    ['ttl', -1],
    ['ttl', Number.NaN],
    ['ttl', '1 fortnight'],
    ['staleIfError', 'often'],
    ['permanent', 'yes'],
    ['key', 'id'],
    ['scope', 'user'],
    ['skip', 7],
    ['tags', 7],
    ['vary', 7],
    ['ignoreQuery', 7],
    ['statuses', ['ok']],
    ['methods', ['POST']],
    ['methods', ['DELETE']],
  ])('refuses %s: %o at set-up, by name and value', async (name, value) => {
    const setUp = serve({ layers: [cached({ [name]: value } as RouteOptions)] });
    await expect(setUp).rejects.toMatchObject({ code: 'ERR_STILLWARM_INVALID_OPTION' });
    await expect(setUp).rejects.toThrow(name);
    await expect(setUp).rejects.toThrow(String(value));
  });

  it("does not change the caller's options, nor follow later changes to them", async () => {
    const route = { ttl: '1m', vary: ['X-Lang'] };
    const site = await serve({ route });
    expect(route).toEqual({ ttl: '1m', vary: ['X-Lang'] });
    route.ttl = '1h';
    await site.get();
    expect((await site.get()).cacheStatus).toBe('stillwarm; hit; ttl=60');
  });
});
