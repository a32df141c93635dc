import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { silenceWarnings } from '../support/index.js';
import { openSite, temporaryPath } from './support.js';

silenceWarnings();

const ada = { authorization: 'ada' };

// The looser options store what 0.2.0 stored by default.
it.each([
  [{ trustPublic: true }, { 'cache-control': 's-maxage=60' }, ada],
  [{ trustPublic: true }, { 'cache-control': 'public, max-age=60' }, { cookie: 'connect.sid=1' }],
  [{ trustPublic: true }, { 'cache-control': 's-maxage=600' }, {}],
  [{ ignoreHeaders: true }, { 'x-auth-token': 'guest-1' }, {}],
])('does not serve what was saved under %j with %j to %j', async (looser, headers, reader) => {
  const path = temporaryPath();
  const before = await openSite(path, { route: { ttl: '1m', ...looser }, reply: { headers } });
  await before.get();
  expect((await before.get('/', reader)).outcome).toBe('hit');
  await before.cache.close();

  const after = await openSite(path, { reply: { body: 'new' } });
  expect(after.cache.stats().entries).toBe(1);
  expect((await after.get('/', reader)).body).toBe('new');
});

it('saves no token, though the response varies on it', async () => {
  const path = temporaryPath();
  const route = { ttl: '1m', credentialHeaders: 'x-tenant', scope: () => 'team' };
  const site = await openSite(path, { route, reply: { headers: { vary: 'x-secret, api-key, x-tenant' } } });
  const headers = { 'x-secret': 'hush-1', 'api-key': 'hush-2', 'x-tenant': 'hush-3' };
  await site.get('/', headers);
  expect((await site.get('/', headers)).outcome).toBe('hit');
  await site.cache.close();
  expect(readFileSync(path, 'latin1')).toMatch(/^(?!.*hush).*x-secret/s);
});
