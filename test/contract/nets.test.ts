import { expect, it } from 'vitest';
import type { Exchange } from '../support/app.js';
import {
  answersOf,
  cacheControl,
  cached,
  contract,
  gate,
  type Handler,
  middleware,
  type RouteOptions,
  setsHeaders,
  streamOf,
  warnings,
} from '../support/index.js';

const PUBLIC = 'public, max-age=60';
/** The cookie's name is mistyped, so the list does not catch `app=ada`. */
const mistyped: RouteOptions = { ttl: '1m', credentialCookies: ['apq'] };
const ada = { cookie: 'app=ada' };

const userOf = ({ headers }: Exchange) => /app=(\w+)/.exec(headers.cookie ?? '')?.[1];
const signIn = (exchange: Exchange) => void Object.assign(exchange.req, { user: userOf(exchange) });
const auth = middleware(signIn);
const greeting: Handler = (exchange) => ({ body: `hello ${userOf(exchange) ?? 'guest'}` });
const warningsWith = (...words: string[]) =>
  warnings().filter((text) => words.every((word) => text.includes(word)));

contract('someone who is signed in', (serve) => {
  it.each<RouteOptions>([mistyped, { ttl: '1m', ignoreCookies: true }])(
    'goes past the cache under %j',
    async (route) => {
      const site = await serve({ layers: [auth, cached(route)], reply: greeting });
      expect((await site.get('/', ada)).outcome).toBe('credentials');
      expect((await site.get()).body).toBe('hello guest');
      expect((await site.get('/', ada)).body).toBe('hello ada');
      expect((await site.get()).outcome).toBe('hit');
      expect(warningsWith('req.user', 'signedIn')).toHaveLength(1);
    },
  );

  it('is found by auth inside the cache, before those who wait get the page', async () => {
    const site = await serve({ layers: [cached(mistyped), auth], reply: greeting });
    const held = site.hold();
    const requests = [await site.start('/', { headers: ada }), await site.start()];
    held.open();
    expect((await answersOf(requests)).map(({ body }) => body)).toEqual(['hello ada', 'hello guest']);
  });

  it.each(['user', 'userId'])('is found in `req.session.%s`', async (name) => {
    const session = middleware((one) => void Object.assign(one.req, { session: { [name]: userOf(one) } }));
    const site = await serve({ layers: [cached(mistyped), session], reply: greeting });
    await site.get('/', ada);
    expect(await site.get()).toMatchObject({ body: 'hello guest', outcome: 'stored' });
  });

  it.each<[object, RouteOptions, string]>([
    [{ auth: { sub: 'ada' } }, {}, 'credentials'],
    [{ auth: { userId: null } }, {}, 'stored'],
    [{ user: 'ada' }, { signedIn: () => undefined }, 'credentials'],
    [{ user: 'ada' }, { scope: () => String(undefined) }, 'credentials'],
  ])('with %j under %o is %s', async (members, route, outcome) => {
    const sets = middleware(({ req }) => void Object.assign(req, members));
    const site = await serve({ layers: [sets, cached({ ttl: '1m', ...route })] });
    expect((await site.get()).outcome).toBe(outcome);
  });

  it('keeps a 500 from those who wait', async () => {
    const site = await serve({
      layers: [cached(mistyped), auth],
      reply: async (one) => ({ ...(await greeting(one)), status: 500 }),
    });
    const held = site.hold();
    const requests = [await site.start('/', { headers: ada }), await site.start()];
    held.open();
    expect((await answersOf(requests))[1]?.body).toBe('hello guest');
  });

  it('is found after the head has left', async () => {
    const rest = gate();
    const reply: Handler = (exchange) => {
      rest.opened.then(() => signIn(exchange));
      return { body: streamOf('hello ', rest, `${userOf(exchange)}`) };
    };
    const site = await serve({ route: mistyped, reply });
    const request = await site.start('/', { headers: ada });
    await request.firstChunk;
    rest.open();
    expect((await request.answer).body).toBe('hello ada');
    expect((await site.get()).body).toBe('hello undefined');
  });

  it('does not refresh a shared entry', async () => {
    const site = await serve({
      layers: [cached({ ...mistyped, staleWhileRevalidate: '1h' }), auth],
      reply: greeting,
    });
    await site.get();
    site.clock.advance('2m');
    await site.get('/', ada);
    await expect.poll(() => site.calls).toBe(2);
    expect((await site.get()).body).toBe('hello guest');
  });

  it('is whoever `signedIn` says, in inner layers too', async () => {
    const everyone = middleware(({ req }) => void Object.assign(req, { user: { isGuest: true } }));
    const signedIn = ({ headers }: { headers: object }) => 'x-member' in headers;
    const site = await serve({ layers: [everyone, cached({ signedIn }), cached({ ttl: '1m' })] });
    await site.get();
    expect((await site.get()).outcome).toBe('hit');
    expect((await site.get('/', { 'x-member': '1' })).outcome).toBe('credentials');
    expect(warnings()).toEqual([]);
  });

  it.each<RouteOptions>([{ sameForEveryone: true }, { scope: () => 'ada' }])(
    'gets hits under %j',
    async (route) => {
      const site = await serve({ layers: [auth, cached({ ttl: '1m', ...route })] });
      await site.get('/', ada);
      expect((await site.get('/', ada)).outcome).toBe('hit');
    },
  );
});

contract("a session library's cookie", (serve) => {
  it.each([
    'connect.sid',
    'session.sig',
    'koa.sess',
    '_csrf',
    '__Secure-authjs.session-token.0',
    'sb-abc-auth-token',
    'EGG_SESS',
    'shop.sig',
    'shop.session_token',
  ])('counts as %s though the list lacks it', async (name) => {
    const site = await serve({ route: mistyped });
    await site.get();
    for (const _ of [1, 2])
      expect((await site.get('/', { cookie: `_ga=1; ${name}=hush` })).outcome).toBe('credentials');
    expect(warningsWith(name, 'ignoreCookies')).toHaveLength(1);
    expect(warningsWith('hush')).toEqual([]);
  });

  it.each(['_hjSession_1', 'ai_session', 'sessions'])('is not %s', async (name) => {
    const site = await serve({ route: mistyped });
    expect((await site.get('/', { cookie: `${name}=1` })).outcome).toBe('stored');
  });

  it.each([
    [['connect.sid'], 'stored'],
    [true, 'stored'],
    [['connect*'], 'credentials'],
  ])('under ignoreCookies: %j is %s', async (ignoreCookies, outcome) => {
    const site = await serve({ route: { ttl: '1m', ignoreCookies } });
    expect((await site.get('/', { cookie: 'connect.sid=1' })).outcome).toBe(outcome);
  });

  it('stops the response that sets it, though a prefix covers it', async () => {
    const site = await serve({
      route: { ttl: '1m', ignoreCookies: ['_*'] },
      reply: { headers: { 'set-cookie': '_csrf=1' } },
    });
    expect((await site.get()).outcome).toBe('set-cookie');
    expect(warningsWith('_csrf')).toHaveLength(1);
  });
});

contract('a request header that looks like a credential', (serve) => {
  it.each(['x-parse-session-token', 'x-parse-master-key', 'x-authtoken', 'x-jwt', 'x-user-id'])(
    'gives each %s its own entry',
    async (name) => {
      const site = await serve();
      const bodies = [];
      for (const headers of [{ [name]: 'hush-1' }, { [name]: 'hush-2' }, {}, { [name]: 'hush-1' }])
        bodies.push((await site.get('/', headers)).body);
      expect(bodies).toEqual(['call 1', 'call 2', 'call 3', 'call 1']);
      expect(warnings()).toEqual([expect.stringMatching(`${name}.*ignoreHeaders`)]);
    },
  );

  it.each([undefined, 'checked'])('counts after auth has set it to %s', async (left) => {
    const scrubs = middleware(({ req }) => void Object.assign(req.headers, { 'x-secret': left }));
    const site = await serve({ layers: [scrubs, cached({ ttl: '1m' })] });
    await site.get('/', { 'X-Secret': 'ada' });
    expect((await site.get('/', { 'X-Secret': 'bob' })).body).toBe('call 2');
  });

  it.each<[RouteOptions, string]>([
    [{}, 'x-author'],
    [{ ignoreHeaders: 'X-Site-Key' }, 'x-site-key'],
    [{ ignoreHeaders: true }, 'x-site-key'],
    [{ sameForEveryone: true }, 'x-site-key'],
  ])('under %j is not %s', async (route, name) => {
    const site = await serve({ route: { ttl: '1m', ...route } });
    await site.get('/', { [name]: '1' });
    expect([(await site.get()).outcome, warnings()]).toEqual(['hit', []]);
  });

  it('still bypasses if it is a known one, whatever `ignoreHeaders` says', async () => {
    const site = await serve({ route: { ttl: '1m', ignoreHeaders: true } });
    expect((await site.get('/', { authorization: 'ada' })).outcome).toBe('credentials');
  });
});

contract('a response header that carries a credential', (serve) => {
  it.each(['authorization', 'x-auth-token', 'x-csrf-token', 'x-session-id', 'cart-token', 'x-tenant'])(
    'is %s',
    async (name) => {
      const site = await serve({
        route: { ttl: '1m', credentialHeaders: 'x-tenant' },
        reply: { headers: { [name]: 'hush' } },
      });
      expect(await site.get()).toMatchObject({ outcome: 'token-header', headers: { [name]: 'hush' } });
      expect((await site.get()).body).toBe('call 2');
      expect(warnings()).toEqual([expect.stringMatching(`${name}.*ignoreHeaders`)]);
    },
  );

  it.each([
    'x-next-page-token',
    'x-continuation-token',
    'surrogate-key',
    'access-control-allow-credentials',
    'x-map-token',
  ])('is not %s', async (name) => {
    const site = await serve({
      route: { ttl: '1m', ignoreHeaders: 'x-map-token' },
      reply: { headers: { [name]: 'a' } },
    });
    await site.get();
    expect(await site.get()).toMatchObject({ outcome: 'hit', headers: { [name]: 'a' } });
  });

  it('is left out of an entry that is the same for everyone', async () => {
    const site = await serve({
      route: { ttl: '1m', sameForEveryone: true },
      reply: { headers: { 'x-token': 'a' } },
    });
    await site.get();
    const hit = await site.get();
    expect([hit.outcome, hit.headers['x-token']]).toEqual(['hit', undefined]);
  });

  it('counts when outer middleware adds it as the head leaves', async () => {
    const late = setsHeaders(({ res }) => {
      const { writeHead } = res;
      res.writeHead = (...args: unknown[]) =>
        Reflect.apply(writeHead, res.setHeader('x-csrf-token', 'a'), args);
      return {};
    });
    const site = await serve({ layers: [late, cached({ ttl: '1m' })] });
    await site.get();
    expect((await site.get()).body).toBe('call 2');
  });
});

contract('a public response', (serve) => {
  const FILE = { 'accept-ranges': 'bytes', 'cache-control': PUBLIC };
  const cases: [Record<string, string>, Record<string, string>][] = [
    [{ 'cache-control': 's-maxage=60' }, { authorization: 'ada' }],
    [FILE, { authorization: 'ada' }],
    [{ 'cache-control': PUBLIC, etag: 'W/"a-19b2"' }, { cookie: 'other=1' }],
    [{ 'cache-control': PUBLIC }, { cookie: 'connect.sid=1' }],
    [{ 'cache-control': PUBLIC }, { 'x-tenant': '1' }],
    [{ 'cache-control': PUBLIC }, ada],
  ];
  const route = { ttl: '1m', credentialHeaders: 'x-tenant' };

  it.each(cases)('with %j is shared neither by nor with %j', async (headers, user) => {
    const site = await serve({ layers: [auth, cached(route)], reply: { headers } });
    const bodies = [];
    for (const one of [user, {}, user, {}]) bodies.push((await site.get('/', one)).body);
    expect(bodies).toEqual(['call 1', 'call 2', 'call 3', 'call 2']);
    expect(warningsWith('trustPublic')).toHaveLength(1);
  });

  it.each(cases)('with %j is shared by and with %j under `trustPublic`', async (headers, user) => {
    const site = await serve({ layers: [auth, cached({ ...route, trustPublic: true })], reply: { headers } });
    for (const one of [user, {}, user]) expect((await site.get('/', one)).body).toBe('call 1');
  });

  it('is not shared by a cookie that the route names', async () => {
    const site = await serve({ route: { credentialCookies: 'app' }, reply: cacheControl(PUBLIC) });
    expect((await site.get('/', ada)).outcome).toBe('credentials');
  });

  it('is shared if the app said so before the file server could', async () => {
    const site = await serve({ reply: { headers: { 'cache-control': PUBLIC, 'accept-ranges': 'bytes' } } });
    await site.get('/', { authorization: 'ada' });
    expect((await site.get('/', { authorization: 'bob' })).outcome).toBe('hit');
  });
});

contract('Vary: Cookie', (serve) => {
  const reply = { headers: { vary: 'Cookie' } };

  it.each<RouteOptions>([
    { ignoreCookies: ['_ga'] },
    { credentialCookies: 'sid' },
    { sameForEveryone: true },
  ])('leaves out the cookies that do not count under %j', async (route) => {
    const site = await serve({ route: { ttl: '1m', ...route }, reply });
    for (const headers of [{ cookie: '_ga=1' }, { cookie: '_ga=2' }, {}])
      expect((await site.get('/', headers)).body).toBe('call 1');
  });

  it('splits on a cookie that looks like a sign-in, though the list lacks it', async () => {
    const site = await serve({ route: mistyped, reply });
    await site.get('/', { cookie: 'token=ada' });
    expect((await site.get('/', { cookie: 'ai_session=1' })).body).toBe('call 2');
    expect((await site.get()).body).toBe('call 2');
  });

  it('splits on those that do', async () => {
    const site = await serve({ route: { ttl: '1m', ignoreCookies: ['_ga'], scope: () => 'team' }, reply });
    const bodies = [];
    for (const cookie of ['lang=de; _ga=1', 'lang=en; _ga=1', '_ga=2; lang=de'])
      bodies.push((await site.get('/', { cookie })).body);
    expect(bodies).toEqual(['call 1', 'call 2', 'call 1']);
  });

  it("splits on all of them where the route's own `vary` asks", async () => {
    const site = await serve({ route: { ttl: '1m', credentialCookies: 'sid', vary: ['Cookie'] } });
    await site.get('/', { cookie: 'lang=de' });
    expect((await site.get('/', { cookie: 'lang=en' })).body).toBe('call 2');
  });
});
