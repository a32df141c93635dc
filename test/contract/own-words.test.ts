import { expect, it } from 'vitest';
import { cacheControl, cached, contract, type Handler, setsHeaders } from '../support/index.js';

const alice = { authorization: 'alice' };
const bob = { authorization: 'bob' };
const PUBLIC = 'public, max-age=60';
/** Otherwise the token's name alone would keep it from others. */
const harmless = { ignoreHeaders: 'x-token' };

/** Public for guests. A signed-in user gets the same body with a token, and `toUsers`. */
const article =
  (toUsers: Record<string, string> = {}): Handler =>
  ({ headers }) => {
    const user = headers.authorization;
    const own = user ? { 'x-token': user, ...toUsers } : { 'cache-control': PUBLIC };
    const head = { etag: '"v1"', ...own };
    return headers['if-none-match'] ? { status: 304, headers: head, body: '' } : { headers: head };
  };

contract("a response's own words", (serve) => {
  it.each<Record<string, string>>([
    {},
    { 'cache-control': 'max-age=60' },
    { 'cache-control': 'private, max-age=60' },
    { 'cache-control': 'public, no-store' },
    { 'cache-control': PUBLIC, 'set-cookie': 'sid=1' },
  ])("keeps the headers of a user's 304 with %j from everyone else", async (toUsers) => {
    const site = await serve({ route: harmless, reply: article(toUsers) });
    await site.get();
    site.clock.advance('61s');
    expect(await site.get('/', alice)).toMatchObject({ status: 200, headers: { 'x-token': 'alice' } });
    for (const other of [bob, {}, bob]) {
      expect((await site.get('/', other)).headers['x-token']).not.toBe('alice');
    }
  });

  it.each(['public, max-age=0', 'public, no-cache'])(
    "lends a user's 304 with %s no lifetime from the entry's CDN-Cache-Control",
    async (own) => {
      const reply: Handler = (request) =>
        request.headers.authorization
          ? article({ 'cache-control': own })(request)
          : { headers: { etag: '"v1"', 'cdn-cache-control': PUBLIC } };
      const site = await serve({ route: harmless, reply });
      await site.get();
      site.clock.advance('61s');
      await site.get('/', alice);
      for (const other of [bob, {}])
        expect((await site.get('/', other)).headers['x-token']).not.toBe('alice');
    },
  );

  it("keeps them from those who waited for that user's request", async () => {
    const site = await serve({ route: harmless, reply: article() });
    await site.get();
    site.clock.advance('61s');
    const held = site.hold();
    await site.start('/', { headers: alice });
    const waiters = [await site.start(), await site.start('/', { headers: bob })];
    held.open();
    const tokens = waiters.map(async ({ answer }) => (await answer).headers['x-token']);
    expect(await Promise.all(tokens)).toEqual([undefined, 'bob']);
  });

  it("renews the entry by a user's 304 that is itself public", async () => {
    const site = await serve({ route: harmless, reply: article({ 'cache-control': PUBLIC }) });
    await site.get();
    site.clock.advance('61s');
    await site.get('/', alice);
    expect(await site.get('/', bob)).toMatchObject({ body: 'call 1', outcome: 'hit' });
  });

  it('takes an outer `public` as the word of a 304 too', async () => {
    const layers = [setsHeaders(() => ({ 'cache-control': PUBLIC })), cached(harmless)];
    const site = await serve({ layers, reply: article() });
    await site.get('/', alice);
    site.clock.advance('61s');
    await site.get('/', alice);
    expect(await site.get('/', bob)).toMatchObject({ body: 'call 1', outcome: 'hit' });
  });

  const blanket = [setsHeaders(() => ({ 'cdn-cache-control': PUBLIC })), cached()];

  it.each([
    [alice, bob],
    [alice, {}],
    [{}, alice],
  ])('lets no-store hold beside CDN-Cache-Control between %j and %j', async (filler, reader) => {
    const site = await serve({ layers: blanket, reply: cacheControl('no-store') });
    await site.get('/', filler);
    expect((await site.get('/', reader)).body).toBe('call 2');
  });

  it('still lets CDN-Cache-Control come first between guests', async () => {
    const site = await serve({ layers: blanket, reply: cacheControl('no-store') });
    await site.get();
    expect((await site.get()).outcome).toBe('hit');
  });

  it('shares between users by CDN-Cache-Control alone', async () => {
    const site = await serve({ layers: blanket });
    await site.get('/', alice);
    expect((await site.get('/', bob)).outcome).toBe('hit');
  });

  it('does not replay the Server-Timing of a handler call', async () => {
    const site = await serve({ reply: { headers: { 'server-timing': 'db;dur=53' } } });
    expect((await site.get()).headers['server-timing']).toBe('db;dur=53');
    const hit = await site.get();
    expect([hit.outcome, hit.headers['server-timing']]).toEqual(['hit', undefined]);
  });

  it("leaves a hit outer middleware's Server-Timing", async () => {
    const timer = setsHeaders(({ headers }) => ({ 'server-timing': `edge;dur=${headers['x-took']}` }));
    const site = await serve({ layers: [timer, cached({ ttl: '1m' })] });
    await site.get('/', { 'x-took': 1 });
    expect(await site.get('/', { 'x-took': 2 })).toMatchObject({
      outcome: 'hit',
      headers: { 'server-timing': 'edge;dur=2' },
    });
  });
});
