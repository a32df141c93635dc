import { expect, it } from 'vitest';
import { cached, contract, middleware, type RouteOptions } from '../support/index.js';

const deletes = (name: string) => middleware(({ req }) => void delete req.headers[name]);

contract('credential headers', (serve) => {
  it.each([
    'api-key',
    'apikey',
    'x-api-token',
    'x-forwarded-user',
    'x-forwarded-email',
    'x-auth-request-user',
    'x-auth-request-email',
    'cf-access-jwt-assertion',
    'cf-access-authenticated-user-email',
    'x-goog-iap-jwt-assertion',
    'x-goog-authenticated-user-email',
    'x-amzn-oidc-identity',
    'x-amzn-oidc-data',
    'x-ms-client-principal',
    'x-ms-client-principal-name',
  ])('takes %s for one', async (name) => {
    const site = await serve();
    await site.get();
    expect(await site.get('/', { [name]: 'alice' })).toMatchObject({
      body: 'call 2',
      outcome: 'credentials',
    });
  });

  it.each(['Authorization', 'x-api-key', 'X-TENANT'])('counts %s after auth has deleted it', async (name) => {
    const layers = [deletes(name.toLowerCase()), cached({ ttl: '1m', credentialHeaders: ['X-Tenant'] })];
    const site = await serve({ layers });
    expect((await site.get('/', { [name]: 'alice' })).outcome).toBe('credentials');
    expect((await site.get()).body).toBe('call 2');
    expect((await site.get('/', { [name]: 'bob' })).body).toBe('call 3');
  });

  it("does not take a header's value for a name", async () => {
    const site = await serve();
    expect((await site.get('/', { 'x-note': 'authorization' })).outcome).toBe('stored');
  });

  it('takes a deleted Cookie as a wish for caching', async () => {
    const site = await serve({ layers: [deletes('cookie'), cached({ ttl: '1m' })] });
    await site.get('/', { cookie: 'sid=1' });
    expect((await site.get('/', { cookie: 'sid=2' })).outcome).toBe('hit');
  });
});

contract('credentialCookies', (serve) => {
  const route: RouteOptions = { ttl: '1m', credentialCookies: ['sid', 'remember'] };

  it('shares one entry among requests with other cookies', async () => {
    const site = await serve({ route });
    await site.get('/', { cookie: '_ga=1' });
    for (const cookie of ['_ga=2; theme=dark', 'sidebar=open', 'my_sid=1', 'last=sid']) {
      expect((await site.get('/', { cookie })).outcome, cookie).toBe('hit');
    }
  });

  it.each([
    'sid=1',
    '_ga=1; remember=1',
    '_ga=1;sid=1',
    '__Host-sid=1',
    '__Secure-sid=1',
    'sid.sig=1',
    '__Secure-sid.0=1',
  ])('lets a request with %s neither fill nor read an entry', async (cookie) => {
    const site = await serve({ route });
    expect((await site.get('/', { cookie })).outcome).toBe('credentials');
    expect((await site.get()).body).toBe('call 2');
    expect((await site.get('/', { cookie })).body).toBe('call 3');
  });

  it('still minds Authorization', async () => {
    const site = await serve({ route });
    expect((await site.get('/', { cookie: '_ga=1', authorization: 'alice' })).outcome).toBe('credentials');
  });

  it('stores a response that sets a cookie only if `ignoreCookies` names it', async () => {
    const reply = { headers: { 'set-cookie': 'theme=dark' } };
    expect((await (await serve({ route, reply })).get()).outcome).toBe('set-cookie');
    const lenient = await serve({ route: { ...route, ignoreCookies: ['theme'] }, reply });
    expect((await lenient.get()).outcome).toBe('stored');
  });

  it('knows a name that is listed as the browser sends it, with an escape', async () => {
    const site = await serve({ route: { ttl: '1m', credentialCookies: 'app%3Asid' } });
    await site.get('/', { cookie: 'app%3Asid=alice' });
    expect((await site.get()).body).toBe('call 2');
  });

  it('refuses an empty list, under which nobody would be signed in', async () => {
    await expect(serve({ route: { credentialCookies: [] } })).rejects.toThrow(/credentialCookies/);
  });
});
