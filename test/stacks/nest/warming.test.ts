import { Controller, Get } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { expect, it, onTestFinished } from 'vitest';
import { Cached, STILLWARM_CACHE, StillwarmModule } from '../../../src/adapters/nest.js';
import { listen } from '../../support/index.js';
import { runBlock } from '../../support/warming-guide.js';
import { moduleOf, QUIET } from './support.js';

it('gives the first visitor a hit with the block in the guide to warming', async () => {
  @Controller()
  class Pages {
    @Get(['/', 'news'])
    @Cached({ ttl: '5m' })
    page() {
      return 'page';
    }
  }
  const { app, warmer } = await runBlock('Nest', {
    AppModule: moduleOf({ imports: [StillwarmModule.forRoot()], controllers: [Pages] }),
    NestFactory: { create: (module) => NestFactory.create(module, QUIET) },
    STILLWARM_CACHE,
  });
  onTestFinished(() => app.close());
  expect(await warmer.ready()).toEqual({ stored: 2, notStored: [] });
  const server = await listen(app.getHttpAdapter().getInstance());
  onTestFinished(server.stop);
  expect(await server.get('/news', { host: 'shop.example' })).toMatchObject({ outcome: 'hit', body: 'page' });
});
