import { expect, it } from 'vitest';
import { cacheControl, cached, contract, type RouteOptions, setsHeaders } from '../support/index.js';

const alice = { authorization: 'alice' };
const bob = { authorization: 'bob' };
const perUser: RouteOptions = { ttl: '1m', scope: (req) => req.headers.authorization };

contract('privacy', (serve) => {
  it.each(['authorization', 'cookie', 'x-api-key', 'x-auth-token', 'x-access-token', 'x-tenant'])(
    'lets a request with %s neither fill nor read an entry',
    async (name) => {
      const site = await serve({ route: { ttl: '1m', credentialHeaders: ['X-Tenant'] } });
      expect((await site.get('/', { [name]: 'id=1' })).outcome).toBe('credentials');
      expect((await site.get()).body).toBe('call 2');
      expect((await site.get('/', { [name]: 'id=1' })).body).toBe('call 3');
      expect((await site.get()).body).toBe('call 2');
    },
  );

  it('overlooks the cookies in `ignoreCookies`, and no others', async () => {
    const site = await serve({ route: { ttl: '1m', ignoreCookies: ['theme', '_ga*'] } });
    await site.get('/', { cookie: 'theme=dark' });
    expect((await site.get('/', { cookie: '_ga_1=x; theme=light' })).outcome).toBe('hit');
    for (const cookie of ['theme=dark; sid=1', 'themes=1', 'sid=theme', 'nameless']) {
      expect((await site.get('/', { cookie })).outcome, cookie).toBe('credentials');
    }
  });

  it('still minds Authorization under `ignoreCookies: true`', async () => {
    const site = await serve({ route: { ttl: '1m', ignoreCookies: true } });
    await site.get();
    expect((await site.get('/', { cookie: 'sid=1' })).outcome).toBe('hit');
    expect((await site.get('/', { cookie: 'sid=1', ...alice })).outcome).toBe('credentials');
  });

  it('shares one entry among all users under `sameForEveryone`', async () => {
    const site = await serve({ route: { ttl: '1m', sameForEveryone: true } });
    await site.get('/', alice);
    for (const user of [bob, { cookie: 'sid=1' }, {}])
      expect((await site.get('/', user)).body).toBe('call 1');
  });

  it('keeps an entry for each scope, and one for no scope', async () => {
    const site = await serve({ route: perUser });
    const bodies = [];
    for (const user of [alice, bob, {}, alice, bob, {}]) bodies.push((await site.get('/', user)).body);
    expect(bodies).toEqual(['call 1', 'call 2', 'call 3', 'call 1', 'call 2', 'call 3']);
  });

  it.each([undefined, null, ''])('does not pool the users whose scope is %j', async (id) => {
    const site = await serve({ route: { ttl: '1m', scope: () => id as undefined } });
    await site.get('/', alice);
    expect((await site.get('/', bob)).body).toBe('call 2');
  });

  it('does not let a scope run into the key', async () => {
    const site = await serve({ route: { ...perUser, key: (req) => String(req.headers['x-key']) } });
    await site.get('/', { authorization: 'a', 'x-key': 'a a' });
    expect((await site.get('/', { authorization: 'a a', 'x-key': 'a' })).body).toBe('call 2');
  });

  it('lets a scope lift `private`, but only for a request that has one', async () => {
    const site = await serve({ route: perUser, reply: cacheControl('private') });
    await site.get('/', alice);
    expect((await site.get('/', alice)).outcome).toBe('hit');
    expect((await site.get()).outcome).toBe('private');
  });

  it.each(['no-store', 'no-cache'])('does not let a scope lift %s', async (word) => {
    const site = await serve({ route: perUser, reply: cacheControl(`private, ${word}`) });
    await site.get('/', alice);
    expect((await site.get('/', alice)).body).toBe('call 2');
  });

  it.each([
    ['public, max-age=10', false],
    ['s-maxage=10', true],
  ])('shares by a user for no longer than %s', async (header, trustPublic) => {
    const site = await serve({ route: { ttl: '1h', trustPublic }, reply: cacheControl(header) });
    await site.get('/', alice);
    expect((await site.get('/', bob)).body).toBe('call 1');
    expect((await site.get()).body).toBe('call 1');
    site.clock.advance('10s');
    expect((await site.get()).body).toBe('call 2');
  });

  it('shares with a user for no longer than the response says', async () => {
    const site = await serve({ route: { ttl: '1h' }, reply: cacheControl('public, max-age=10') });
    await site.get();
    expect((await site.get('/', alice)).body).toBe('call 1');
    site.clock.advance('10s');
    expect((await site.get()).body).toBe('call 1');
    expect((await site.get('/', alice)).body).toBe('call 2');
  });

  it.each([
    [alice, {}],
    [{}, alice],
  ])("does not add the route's stale window to what %j shares with %j", async (filler, reader) => {
    const route = { ttl: '10s', staleIfError: '1h' };
    const site = await serve({ route, reply: cacheControl('public, max-age=10') });
    await site.get('/', filler);
    site.clock.advance('11s');
    site.replyWith({ status: 503 });
    expect((await site.get('/', reader)).status).toBe(503);
  });

  it.each(['public, max-age=0', 'public', 's-maxage=0', 'max-age=60'])(
    "does not take %s as leave to share a user's response",
    async (header) => {
      const site = await serve({
        route: { permanent: true, staleIfError: '1h' },
        reply: cacheControl(header),
      });
      await site.get('/', alice);
      site.replyWith({ status: 503 });
      expect((await site.get()).status).toBe(503);
      expect((await site.get('/', bob)).status).toBe(503);
    },
  );

  it.each([
    ['set-cookie', { 'set-cookie': 'sid=1' }],
    ['vary-star', { vary: 'Accept, *' }],
    ['csp-nonce', { 'content-security-policy': "script-src 'nonce-abc'" }],
    ['csp-nonce', { 'content-security-policy-report-only': "script-src 'nonce-abc'" }],
    ['event-stream', { 'content-type': 'text/event-stream; charset=utf-8' }],
  ])('refuses with %s to store %j', async (outcome, headers) => {
    const site = await serve({ reply: { headers } });
    expect((await site.get()).outcome).toBe(outcome);
    expect((await site.get()).body).toBe('call 2');
  });

  it('stores a response whose CSP has no nonce', async () => {
    const site = await serve({ reply: { headers: { 'content-security-policy': "default-src 'self'" } } });
    expect((await site.get()).outcome).toBe('stored');
  });

  it('never stores a 206, even one with a lifetime', async () => {
    const headers = { 'content-range': 'bytes 0-5/99', 'cache-control': 'max-age=60' };
    const site = await serve({ reply: { status: 206, headers } });
    expect((await site.get()).outcome).toBe('partial');
    expect((await site.get()).body).toBe('call 2');
  });

  it.each([
    ['set-cookie', { 'set-cookie': 'sid=1' }],
    ['csp-nonce', { 'content-security-policy': "script-src 'nonce-abc'" }],
  ])('sees a %s that outer middleware set', async (outcome, headers) => {
    const site = await serve({ layers: [setsHeaders(() => headers), cached({ ttl: '1m' })] });
    expect((await site.get()).outcome).toBe(outcome);
    expect((await site.get()).body).toBe('call 2');
  });

  it('sees a cookie that outer middleware sets as the head goes out, as sessions do', async () => {
    const session = setsHeaders(({ res }) => {
      const { writeHead } = res;
      res.writeHead = (...args: unknown[]) =>
        Reflect.apply(writeHead, res.setHeader('set-cookie', 'sid=1'), args);
      return {};
    });
    const site = await serve({ layers: [session, cached({ ttl: '1m' })] });
    await site.get();
    expect((await site.get()).body).toBe('call 2');
  });

  it.each([
    ['a scope', perUser, alice],
    ['sameForEveryone', { ttl: '1m', sameForEveryone: true }, {}],
    ['ignoreCookies', { ttl: '1m', ignoreCookies: ['seen'] }, {}],
  ])('stores under %s without replaying Set-Cookie', async (_name, route, user) => {
    const site = await serve({ route, reply: { headers: { 'set-cookie': 'seen=1' } } });
    expect((await site.get('/', user)).headers['set-cookie']).toEqual(['seen=1']);
    const hit = await site.get('/', user);
    expect(hit.outcome).toBe('hit');
    expect(hit.headers['set-cookie']).toBeUndefined();
  });

  it('stores nothing when just one of the cookies set is not ignored', async () => {
    const reply = { headers: { 'set-cookie': ['seen=1', 'sid=1'] } };
    const site = await serve({ route: { ttl: '1m', ignoreCookies: ['seen'] }, reply });
    expect((await site.get()).outcome).toBe('set-cookie');
  });
});
