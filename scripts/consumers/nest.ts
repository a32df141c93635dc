import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Cached, StillwarmModule } from 'stillwarm/nest';
import { expectHit } from './expect-hit.js';

// @ts-expect-error Compiles only if `req` has decayed to `any`.
Cached({ skip: (req) => req.noSuchProperty });

@Controller()
class Greetings {
  @Get('hello')
  @Cached({ ttl: '1m', tags: (req) => [req.path] })
  hello(): string {
    return 'hello';
  }
}

@Module({ imports: [StillwarmModule.forRoot()], controllers: [Greetings] })
class App {}

void NestFactory.create(App, { logger: false })
  .then((app) => app.init())
  .then((app) => expectHit(app.getHttpAdapter().getInstance()));
