import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startPostgres } from '../stacks/databases/postgres.js';
import { buildApp, type RunningApp, startApp } from './support/app.js';
import { Newsroom } from './support/newsroom.js';

const STRAPI = { heading: 'Strapi', folder: 'strapi' };
const PANEL = '/content-manager/collection-types/api::article.article';
const PASSWORD = 'Only-a-test-1';

const newsroom = new Newsroom();
let postgres: Awaited<ReturnType<typeof startPostgres>>;
let app: RunningApp;
let admin: string;
let apiToken: string;

async function get(path: string, token?: string, headers: Record<string, string> = {}) {
  const response = await fetch(app.origin + path, {
    headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) },
  });
  const isHit = /; hit/.test(response.headers.get('cache-status') ?? '');
  return { status: response.status, headers: response.headers, body: await response.text(), isHit };
}

async function send(method: string, path: string, token?: string, body?: object) {
  const response = await fetch(app.origin + path, {
    method,
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
    body: JSON.stringify(body),
  });
  const text = await response.text();
  expect(response.ok, `${method} ${path}: ${text}`).toBe(true);
  return text && JSON.parse(text);
}

/** Replaces a role's permissions, as the admin panel does. */
async function permit(type: string, controllers: Record<string, string[]>) {
  const { roles } = await send('GET', '/users-permissions/roles', admin);
  const path = `/users-permissions/roles/${roles.find((role: { type: string }) => role.type === type).id}`;
  const { role } = await send('GET', path, admin);
  for (const [controller, actions] of Object.entries(controllers)) {
    const all = role.permissions['api::article'].controllers[controller];
    for (const action in all) all[action].enabled = actions.includes(action);
  }
  await send('PUT', path, admin, role);
}

async function signUp(username: string): Promise<string> {
  const user = { username, email: `${username}@example.com`, password: PASSWORD };
  return (await send('POST', '/api/auth/local/register', undefined, user)).jwt;
}

/** A published article whose item and list are both in the cache. */
async function cachedArticle() {
  const title = randomUUID();
  const { documentId } = (await send('POST', '/api/articles', apiToken, { data: { title } })).data;
  const [item, list] = [`/api/articles/${documentId}`, '/api/articles?sort=title'];
  for (const path of [item, list]) {
    const miss = await get(path);
    expect(miss).toMatchObject({ status: 200, isHit: false, body: expect.stringContaining(title) });
    expect(await get(path)).toMatchObject({ isHit: true, body: miss.body });
  }
  async function expectShown(text: string) {
    for (const path of [item, list]) expect((await get(path)).body).toContain(text);
  }
  return { documentId, title, item, list, expectShown };
}

// Strapi is slow to start, so the tests share one app.
beforeAll(async () => {
  await buildApp(STRAPI);
  await newsroom.start();
  postgres = await startPostgres();
  app = await startApp(STRAPI, {
    NEWSROOM: newsroom.url,
    POSTGRES: JSON.stringify(postgres.connection),
    SECRET: randomUUID(),
  });
  const editor = { firstname: 'Editor', email: 'editor@example.com', password: PASSWORD };
  admin = (await send('POST', '/admin/register-admin', undefined, editor)).data.token;
  const token = { name: 'test', type: 'full-access', lifespan: null };
  apiToken = (await send('POST', '/admin/api-tokens', admin, token)).data.accessKey;
  await permit('public', { article: ['find', 'findOne'] });
  await permit('authenticated', { desk: ['mine'] });
});

afterAll(async () => {
  await app?.stop();
  await postgres?.stop();
  newsroom.stop();
});

it("gives anonymous reads hits, each with its own origin's CORS header", async () => {
  const { item } = await cachedArticle();
  for (const origin of ['https://one.example', 'https://two.example']) {
    await get(item, undefined, { origin });
    const { isHit, headers } = await get(item, undefined, { origin });
    expect([isHit, headers.get('access-control-allow-origin')]).toEqual([true, origin]);
  }
});

it('keeps what a JWT or an API token reads from strangers and from each other', async () => {
  const readers = {
    annabel: await signUp('annabel'),
    boris: await signUp('boris'),
    'token holder': apiToken,
  };
  for (const [reader, token] of Object.entries(readers)) {
    expect(await get('/api/articles/mine', token)).toMatchObject({
      isHit: false,
      body: JSON.stringify({ reader }),
    });
    expect((await get('/api/articles/mine')).status).toBe(403);
  }
  expect((await get('/api/articles/mine', 'expired')).status).toBe(401);
});

it("gives no public hit to a user whose role lacks the public's permission", async () => {
  const jwt = await signUp('carla');
  const { item } = await cachedArticle();
  expect((await get(item, jwt)).status).toBe(403);
});

it('keeps an error inside a 200 out of the cache', async () => {
  newsroom.isDown = true;
  expect(await get('/api/articles/ticker')).toMatchObject({
    status: 200,
    body: '{"headline":"unavailable"}',
  });
  newsroom.isDown = false;
  expect((await get('/api/articles/ticker')).body).toBe('{"headline":"first"}');
  expect((await get('/api/articles/ticker')).isHit).toBe(true);
});

it.each(['', '?status=published&fields=title'])('shows a REST write with the query "%s"', async (query) => {
  const { item, expectShown } = await cachedArticle();
  const title = randomUUID();
  await send('PUT', item + query, apiToken, { data: { title } });
  await expectShown(title);
});

it('shows what the admin panel publishes and unpublishes', async () => {
  const { documentId, item, list, expectShown } = await cachedArticle();
  await send('POST', `${PANEL}/${documentId}/actions/publish`, admin, { title: 'from the panel' });
  await expectShown('from the panel');
  await send('POST', `${PANEL}/${documentId}/actions/unpublish`, admin, {});
  expect((await get(item)).status).toBe(404);
  expect((await get(list)).body).not.toContain(documentId);
});

it('shows a write although a visitor read the old row before its commit', async () => {
  const { documentId, title, expectShown } = await cachedArticle();
  const readMeanwhile = await send('POST', '/api/imports', apiToken, { documentId, title: 'imported' });
  expect(readMeanwhile.data.title).toBe(title);
  await expectShown('imported');
});

it('drops a media file that is deleted from the responses that showed it', async () => {
  const body = new FormData();
  body.set('files', new Blob(['cover'], { type: 'text/plain' }), 'cover.txt');
  const headers = { authorization: `Bearer ${apiToken}` };
  const upload = await fetch(`${app.origin}/api/upload`, { method: 'POST', headers, body });
  const [{ id }] = (await upload.json()) as { id: number }[];
  const { item } = await cachedArticle();
  await send('PUT', item, apiToken, { data: { cover: id } });
  expect((await get(`${item}?populate=cover`)).body).toContain('cover.txt');
  await send('DELETE', `/upload/files/${id}`, admin);
  expect((await get(`${item}?populate=cover`)).body).not.toContain('cover.txt');
});

it('stops serving a collection once its permission is taken away', async () => {
  const { item, list } = await cachedArticle();
  await permit('public', { article: [] });
  const statuses = [(await get(item)).status, (await get(list)).status];
  await permit('public', { article: ['find', 'findOne'] });
  expect(statuses).toEqual([403, 403]);
});

it('has tried to reach no other machine', async () => {
  expect(await send('GET', '/api/refused-hosts')).toEqual({ refused: [] });
});
