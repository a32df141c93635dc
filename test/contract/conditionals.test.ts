import { expect, it } from 'vitest';
import { answersOf, cached, contract, guard, httpDate, setsHeaders, streamOf } from '../support/index.js';

const MODIFIED = Date.UTC(2020, 0, 1);
const validators = { etag: '"v1"', 'last-modified': httpDate(MODIFIED) };

contract('conditional requests', (serve) => {
  it.each([
    [304, { 'if-none-match': '"v1"' }],
    [304, { 'if-none-match': 'W/"v1"' }],
    [304, { 'if-none-match': '"a,b", "v1"' }],
    [304, { 'if-none-match': '*' }],
    [304, { 'if-none-match': '"v1"', 'if-modified-since': httpDate(0) }],
    [304, { 'if-modified-since': httpDate(MODIFIED) }],
    [200, { 'if-modified-since': httpDate(MODIFIED + 1000) }],
    [200, { 'if-none-match': '"v2"' }],
    [200, { 'if-none-match': '"V1"' }],
    [200, { 'if-none-match': '"v2"', 'if-modified-since': httpDate(MODIFIED) }],
    [200, { 'if-modified-since': httpDate(MODIFIED - 1000) }],
    [200, { 'if-modified-since': '2099' }],
  ])('answers %i to %j, on a miss and on a hit', async (status, conditions) => {
    const site = await serve({ reply: { headers: validators } });
    const expected = { status, body: status === 200 ? 'call 1' : '', complete: true };
    expect(await site.get('/', conditions)).toMatchObject({ ...expected, outcome: 'stored' });
    expect(await site.get('/', conditions)).toMatchObject({ ...expected, outcome: 'hit' });
    expect(await site.get()).toMatchObject({ status: 200, body: 'call 1' });
  });

  it('gives a 304 the headers that update a copy, and none that describe a body', async () => {
    const kept = {
      etag: '"v1"',
      'cache-control': 'max-age=5',
      vary: 'X-Lang',
      'content-location': '/en',
      expires: httpDate(0),
    };
    let id = 0;
    const site = await serve({
      layers: [setsHeaders(() => ({ 'x-id': `${++id}` })), cached({ ttl: '1m' })],
      reply: { headers: { ...kept, 'content-type': 'text/plain' } },
    });
    await site.get();
    const { status, headers } = await site.get('/', { 'if-none-match': '"v1"' });
    expect({ status, headers }).toMatchObject({ status: 304, headers: { ...kept, 'x-id': '2' } });
    expect([headers['content-type'], headers['transfer-encoding']]).toEqual([undefined, undefined]);
  });

  it('gives a response without a validator an ETag that follows its bytes', async () => {
    const site = await serve();
    async function etagFor(text: string) {
      await site.cache.purge({ all: true });
      site.replyWith(() => ({ body: streamOf(text) }));
      await site.get();
      return (await site.get()).headers.etag;
    }
    const [other, first, again] = [await etagFor('two'), await etagFor('one'), await etagFor('one')];
    expect(first).toMatch(/^"[^"]+"$/);
    expect(again).toBe(first);
    expect((await site.get('/', { 'if-none-match': first })).status).toBe(304);
    expect((await site.get('/', { 'if-none-match': other })).status).toBe(200);
  });

  it('streams a miss whole even though the condition matches', async () => {
    const site = await serve({ reply: () => ({ headers: validators, body: streamOf('a', 'b') }) });
    expect(await site.get('/', { 'if-none-match': '"v1"' })).toMatchObject({ status: 200, body: 'ab' });
    expect(await site.get('/', { 'if-none-match': '"v1"' })).toMatchObject({ status: 304, outcome: 'hit' });
  });

  it("judges each waiter by its own condition, not by the first client's", async () => {
    const site = await serve({ reply: { headers: validators } });
    const handler = site.hold();
    const matching = { headers: { 'if-none-match': '"v1"' } };
    const crowd = [await site.start('/', matching), await site.start(), await site.start('/', matching)];
    handler.open();
    expect(await answersOf(crowd)).toMatchObject([
      { status: 304 },
      { status: 200, body: 'call 1' },
      { status: 304 },
    ]);
    expect(site.calls).toBe(1);
  });

  it.each([301, 404])('does not turn a stored %i into a 304', async (status) => {
    const site = await serve({
      route: { ttl: '1m', statuses: [status] },
      reply: { status, headers: validators },
    });
    const conditions = { 'if-none-match': '"v1"' };
    expect((await site.get('/', conditions)).status).toBe(status);
    expect(await site.get('/', conditions)).toMatchObject({ status, outcome: 'hit' });
  });

  it('does not confirm a copy to a client that a guard refuses', async () => {
    const site = await serve({ layers: [guard, cached({ ttl: '1m' })], reply: { headers: validators } });
    await site.get('/', { 'x-pass': '1' });
    expect((await site.get('/', { 'if-none-match': '"v1"' })).status).toBe(403);
  });
});
