import 'reflect-metadata';
import { ApolloServerPluginUsageReportingDisabled } from '@apollo/server/plugin/disabled';
import { ApolloDriver } from '@nestjs/apollo';
import { Controller, Get } from '@nestjs/common';
import { GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import { expect, it } from 'vitest';
import { Cached, StillwarmModule } from '../../../src/adapters/nest.js';
import { serve } from '../nest/support.js';

it('leaves a GraphQL resolver alone, though it is marked @Cached', async () => {
  let calls = 0;
  @Resolver()
  @Cached({ ttl: '1m' })
  class Counter {
    @Query('count')
    @Cached({ ttl: '1h' })
    count() {
      return ++calls;
    }
  }
  @Controller()
  class News {
    @Get('news')
    @Cached({ ttl: '1m' })
    show() {
      return 'news';
    }
  }
  const graphql = GraphQLModule.forRoot({
    driver: ApolloDriver,
    typeDefs: 'type Query { count: Int }',
    plugins: [ApolloServerPluginUsageReportingDisabled()],
  });
  const site = await serve({
    imports: [StillwarmModule.forRoot(), graphql],
    providers: [Counter],
    controllers: [News],
  });

  const headers = { 'content-type': 'application/json' };
  const get = () => site.get('/graphql?query=%7Bcount%7D', headers);
  const post = () => site.send('/graphql', { method: 'POST', headers, body: '{"query":"{count}"}' });
  for (const [index, ask] of [get, get, post, post].entries()) {
    const { body, cacheStatus } = await ask();
    expect({ ...JSON.parse(body), cacheStatus }).toEqual({ data: { count: index + 1 }, cacheStatus: '' });
  }
  expect((await site.get('/news')).outcome).toBe('stored');
  expect(site.errors).toEqual([]);
});
