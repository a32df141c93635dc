import { createTRPCClient, httpBatchLink, httpBatchStreamLink } from '@trpc/client';
import { initTRPC, TRPCError } from '@trpc/server';
import { expect, it } from 'vitest';
import { NO_CACHE } from './recipe.js';
import { expectTransparent, serveRecipe, type Variation } from './support.js';

const PUBLIC = '/trpc/public.name,public.price?batch=1';

async function serveApi(variation?: Variation) {
  const database = { price: 1, failure: undefined as Error | undefined };
  const t = initTRPC.create();
  const router = t.router({
    public: {
      name: t.procedure.query(() => 'Kettle'),
      price: t.procedure.query(() => (database.failure ? Promise.reject(database.failure) : database.price)),
      raise: t.procedure.mutation(() => ++database.price),
    },
    me: t.procedure.query(({ ctx }) => ctx.user),
  });
  // A header that the cache does not know for a credential, so that only the recipe keeps users apart.
  const createContext = ({ req }) => ({ user: req.get('x-member') });
  const site = await serveRecipe('tRPC', { router, createContext }, variation);
  const client = (link, headers = {}) =>
    createTRPCClient({ links: [link({ url: `${site.origin}/trpc`, headers })] });
  return { ...site, database, client };
}

const both = (client) => Promise.all([client.public.name.query(), client.public.price.query()]);

it('answers a public batch as tRPC does without the cache', async () => {
  await expectTransparent(await serveApi({ replaced: NO_CACHE }), await serveApi(), (api) => api.get(PUBLIC));
});

it("serves tRPC's own client from the cache, and runs every mutation", async () => {
  const api = await serveApi();
  const client = api.client(httpBatchLink);
  await both(client);
  expect([await client.public.raise.mutate(), await client.public.raise.mutate()]).toEqual([2, 3]);
  expect(await both(client)).toEqual(['Kettle', 1]);
});

it('does not store a batch with a private call', async () => {
  const api = await serveApi();
  for (const user of ['ann', 'bob']) {
    const answer = await api.get('/trpc/public.name,me?batch=1', { 'x-member': user });
    expect(answer).toMatchObject({ status: 200, outcome: 'no-store', body: expect.stringContaining(user) });
  }
});

it('does not store a batch with a failed call, and covers it with the last good one', async () => {
  const api = await serveApi();
  const { body } = await api.get(PUBLIC);
  api.clock.advance('61s');
  api.database.failure = new Error('down');
  expect(await api.get(PUBLIC)).toMatchObject({ status: 200, outcome: 'stale-if-error', body });
  await api.cache.purge({ all: true });
  expect((await api.get(PUBLIC)).status).toBe(207);
  expect(api.cache.stats().entries).toBe(0);
});

it('does not cover a call that is refused', async () => {
  const api = await serveApi();
  await api.get(PUBLIC);
  api.clock.advance('61s');
  api.database.failure = new TRPCError({ code: 'NOT_FOUND' });
  expect(await api.get(PUBLIC)).toMatchObject({ status: 207, outcome: 'no-store' });
  expect(api.cache.stats().entries).toBe(0);
});

it('neither stores a streamed batch nor answers it with a plain one', async () => {
  const api = await serveApi();
  await both(api.client(httpBatchLink));
  for (const price of [2, 3]) {
    api.database.price = price;
    expect(await both(api.client(httpBatchStreamLink))).toEqual(['Kettle', price]);
  }
});
