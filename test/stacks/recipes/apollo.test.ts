// test/neighbours/apollo.test.ts has what happens to an error that is not marked.
import { ApolloServer } from '@apollo/server';
import { ApolloServerPluginUsageReportingDisabled } from '@apollo/server/plugin/disabled';
import { expressMiddleware } from '@as-integrations/express5';
import express from 'express';
import { GraphQLError } from 'graphql';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../../src/adapters/express.js';
import { NO_CACHE } from './recipe.js';
import { expectTransparent, serveRecipe } from './support.js';

const typeDefs = `
  enum CacheControlScope { PUBLIC PRIVATE }
  directive @cacheControl(maxAge: Int, scope: CacheControlScope) on FIELD_DEFINITION
  type Query {
    price(times: Int = 1): Int @cacheControl(maxAge: 60)
    stock: Int
    name: String @cacheControl(maxAge: 60)
    privateName: String @cacheControl(maxAge: 60, scope: PRIVATE)
  }
  type Mutation { raise: Int @cacheControl(maxAge: 60) }
`;

class OfflineServer extends ApolloServer {
  constructor(options) {
    const plugins = [ApolloServerPluginUsageReportingDisabled()];
    super({ ...options, plugins, stopOnTerminationSignals: false });
  }
}

const withOptions = (more) => ({
  expressCache: (cache, options) => expressCache(cache, { ...options, ...more }),
});

async function serveShop(method: string, replaced = {}, given = {}) {
  const database = { price: 1, down: false };
  const name = (_parent, _args, { req }) => req.get('authorization');
  const resolvers = {
    Query: {
      price: (_parent, { times }) =>
        database.down ? Promise.reject(new Error('down')) : database.price * times,
      stock: () => 3,
      name,
      privateName: name,
    },
    Mutation: { raise: () => ++database.price },
  };
  const site = await serveRecipe(
    'Apollo Server',
    { typeDefs, resolvers, ...given },
    { replaced: { ApolloServer: OfflineServer, ...replaced } },
  );
  onTestFinished(() => site.made.apollo.stop());
  const json = { 'content-type': 'application/json' };
  const post = (body: unknown, headers = {}, url = '/graphql') =>
    site.send(url, { method: 'POST', headers: { ...json, ...headers }, body: JSON.stringify(body) });
  async function ask(query: string, headers = {}, variables = {}) {
    const search = new URLSearchParams({ query, variables: JSON.stringify(variables) });
    const answer = await (method === 'GET'
      ? site.get(`/graphql?${search}`, { ...json, ...headers })
      : post({ query, variables }, headers));
    return { ...answer, ...JSON.parse(answer.body) };
  }
  return { ...site, ask, post, database };
}

describe.each(['GET', 'POST'])('a query by %s', (method) => {
  it('is answered as it is without the cache, in each media type', async () => {
    const [plain, cached] = [await serveShop(method, NO_CACHE), await serveShop(method)];
    for (const accept of ['application/json', 'application/graphql-response+json']) {
      await expectTransparent(plain, cached, (shop) => shop.ask('{price}', { accept }));
    }
  });

  it('lives as long as its hint, apart from other variables', async () => {
    const { ask, clock } = await serveShop(method);
    const times = (n: number) => ask('query($n: Int) {price(times: $n)}', {}, { n });
    await times(2);
    clock.advance('59s');
    expect(await times(2)).toMatchObject({ outcome: 'hit', data: { price: 2 } });
    expect(await times(3)).toMatchObject({ outcome: 'stored', data: { price: 3 } });
    clock.advance('2s');
    expect((await times(2)).outcome).toBe('stored');
  });

  it('is not stored if a field has no hint, even with a ttl', async () => {
    const { ask } = await serveShop(method, withOptions({ ttl: '1h' }));
    expect(await ask('{price stock}')).toMatchObject({ outcome: 'no-store', data: { stock: 3 } });
  });

  it('keeps out a 200 with errors, and keeps the last good copy', async () => {
    const { ask, cache, clock, database } = await serveShop(method);
    database.down = true;
    expect(await ask('{price}')).toMatchObject({ status: 200, errors: [{ message: 'down' }] });
    expect(cache.stats().entries).toBe(0);
    database.down = false;
    await ask('{price}');
    clock.advance('61s');
    database.down = true;
    expect(await ask('{price}')).toMatchObject({ outcome: 'stale-if-error', data: { price: 1 } });
  });

  it("gives one user's answer to anyone if its hint is public and auth runs in context", async () => {
    async function context({ req }) {
      if (req.get('authorization')) return { req };
      throw new GraphQLError('Sign in', { extensions: { http: { status: 401 } } });
    }
    const { ask } = await serveShop(method, {
      expressMiddleware: (apollo) => expressMiddleware(apollo, { context }),
    });
    expect((await ask('{price}')).status).toBe(401);
    await ask('{name}', { authorization: 'ann' });
    for (const headers of [{ authorization: 'bob' }, {}]) {
      expect(await ask('{name}', headers)).toMatchObject({ outcome: 'hit', data: { name: 'ann' } });
    }
  });

  it('does not store a PRIVATE field without a scope', async () => {
    const { ask, cache } = await serveShop(method);
    for (const user of ['ann', 'bob']) {
      expect((await ask('{privateName}', { authorization: user })).data).toEqual({ privateName: user });
    }
    expect(cache.stats().entries).toBe(0);
  });

  it('stores a PRIVATE field per user, behind auth that runs on hits', async () => {
    const app = express().use((req, res, next) => {
      res.locals.userId = req.get('authorization');
      return res.locals.userId ? next() : res.status(401).json({});
    });
    const { ask } = await serveShop(method, withOptions({ scope: (req) => req.res.locals.userId }), { app });
    for (const outcome of ['stored', 'hit']) {
      for (const user of ['ann', 'bob']) {
        const answer = await ask('{privateName}', { authorization: user });
        expect(answer).toMatchObject({ outcome, data: { privateName: user } });
      }
    }
    expect((await ask('{privateName}')).status).toBe(401);
  });

  it.each([
    [{}, { outcome: 'stored', data: { price: 3 } }],
    [{ purgeOnWrite: false }, { outcome: 'hit', data: { price: 1 } }],
  ])('is purged or kept by a mutation, which always runs, under %j', async (options, after) => {
    const { ask, post, database } = await serveShop(method, withOptions(options));
    await ask('{price}');
    const raise = { query: 'query A {price} mutation B {raise}', operationName: 'B' };
    expect([(await post(raise)).outcome, (await post(raise)).outcome]).toEqual(['no-key', 'no-key']);
    expect(database.price).toBe(3);
    expect(await ask('{price}')).toMatchObject(after);
  });
});

it('gives no key to a batch, a persisted query or a POST with a query string', async () => {
  const { post } = await serveShop('POST');
  const answers = [
    await post([{ query: '{price}' }]),
    await post({ extensions: { persistedQuery: { version: 1, sha256Hash: 'abc' } } }),
    await post({ query: '{price}' }, {}, '/graphql?operationName=B'),
  ];
  expect(answers.map(({ outcome }) => outcome)).toEqual(['no-key', 'no-key', 'no-key']);
});
