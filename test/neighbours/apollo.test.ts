import { ApolloServer, type ApolloServerPlugin } from '@apollo/server';
import { expressMiddleware } from '@as-integrations/express5';
import express, { type Request } from 'express';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { manualClock } from '../support/control.js';
import { serveListener } from './stacks.js';

const typeDefs = `
  directive @cacheControl(maxAge: Int) on FIELD_DEFINITION
  type Query { price: Int @cacheControl(maxAge: 60) }
`;
const QUERY = '{price}';

async function serveShop(method: string, marksFailures = true) {
  const clock = manualClock();
  const cache = createCache({ now: clock.now, staleIfError: '1h' });
  const database = { price: 1, down: false };
  const price = () => (database.down ? Promise.reject(new Error('database down')) : database.price);
  const marker: ApolloServerPlugin<{ req: Request }> = {
    requestDidStart: async () => ({
      didEncounterErrors: async ({ contextValue }) => cache.markFailed(contextValue.req),
    }),
  };
  const apollo = new ApolloServer<{ req: Request }>({
    typeDefs,
    resolvers: { Query: { price } },
    plugins: marksFailures ? [marker] : [],
  });
  await apollo.start();
  onTestFinished(() => apollo.stop());

  const key = (req: Request) => JSON.stringify(req.body ?? req.query);
  const app = express().use(
    express.json(),
    (req, _res, next) => {
      // The integration wants a body even on a GET.
      req.body ??= { ...req.query };
      next();
    },
    expressCache(cache, { methods: ['GET', 'POST'], key }),
    expressMiddleware(apollo, { context: async ({ req }) => ({ req }) }),
  );
  const server = await serveListener(app);
  async function ask() {
    const headers = { 'content-type': 'application/json' };
    const answer = await (method === 'GET'
      ? server.get(`/?query=${encodeURIComponent(QUERY)}`, headers)
      : server.send('/', { method, headers, body: JSON.stringify({ query: QUERY }) }));
    return { ...answer, ...JSON.parse(answer.body) };
  }
  return { ask, cache, clock, database };
}

describe.each(['GET', 'POST'])("a resolver's error in Apollo Server, asked by %s", (method) => {
  it('is covered by the last good copy until the resolver recovers', async () => {
    const { ask, clock, database } = await serveShop(method);
    await ask();
    clock.advance('61s');
    database.down = true;
    for (const _ of [1, 2]) {
      expect(await ask()).toMatchObject({ data: { price: 1 }, outcome: 'stale-if-error' });
    }
    Object.assign(database, { price: 2, down: false });
    expect(await ask()).toMatchObject({ data: { price: 2 }, outcome: 'stored' });
  });

  it('reaches the client when there is no copy', async () => {
    const { ask, cache, database } = await serveShop(method);
    database.down = true;
    expect(await ask()).toMatchObject({ status: 200, errors: [{ message: 'database down' }] });
    expect(cache.stats().entries).toBe(0);
  });

  it('is a 200 with no-store, which withdraws the copy unless it is marked', async () => {
    const { ask, cache, clock, database } = await serveShop(method, false);
    expect((await ask()).outcome).toBe('stored');
    clock.advance('61s');
    database.down = true;
    expect(await ask()).toMatchObject({ status: 200, outcome: 'no-store', data: { price: null } });
    expect(cache.stats().entries).toBe(0);
  });
});
