import { once } from 'node:events';
import { Readable } from 'node:stream';
import {
  Catch,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Header,
  HttpCode,
  Inject,
  NotFoundException,
  Param,
  Put,
  Redirect,
  Req,
  Res,
  Sse,
  StreamableFile,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { APP_INTERCEPTOR, NestFactory } from '@nestjs/core';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Exclude } from 'class-transformer';
import { finalize, firstValueFrom, from, map, of } from 'rxjs';
import { expect, it, onTestFinished, vi } from 'vitest';
import WebSocket from 'ws';
import { Cached, STILLWARM_CACHE, StillwarmModule } from '../../../src/adapters/nest.js';
import { routeReport } from '../../../src/inspect/index.js';
import { answersOf, gate, nextTurn } from '../../support/index.js';
import { moduleOf, QUIET, serve } from './support.js';

const MINUTE = { ttl: '1m' };

it('looks up after every guard, on hits too, so that scope sees the user', async () => {
  const signsIn = {
    canActivate(context) {
      const req = context.switchToHttp().getRequest();
      req.user = req.get('authorization');
      return true;
    },
  };
  const banned = new Set();
  const admits = { canActivate: (context) => !banned.has(context.switchToHttp().getRequest().user) };
  @Controller()
  @Cached({ ttl: '1m', scope: (req) => req.user })
  class Account {
    @Get()
    @UseGuards(admits)
    @Cached({ ttl: '1h' })
    show(@Req() req) {
      return `Hello ${req.user}`;
    }
  }
  const site = await serve({ controllers: [Account] }, (app) => app.useGlobalGuards(signsIn));
  const as = (authorization) => site.get('/', { authorization });
  await as('ann');
  site.clock.advance('30m');
  expect(await as('bob')).toMatchObject({ body: 'Hello bob', outcome: 'stored' });
  expect(await as('ann')).toMatchObject({ body: 'Hello ann', outcome: 'hit' });
  banned.add('ann');
  expect((await as('ann')).status).toBe(403);
});

it('stores what interceptors and serializers made of the response, and leaves none of them waiting', async () => {
  class User {
    name = 'Ann';
    @Exclude()
    password = 'secret';
  }
  let open = 0;
  const wraps = {
    intercept(_context, next) {
      open++;
      return next.handle().pipe(
        map((data) => ({ data })),
        finalize(() => open--),
      );
    },
  };
  @Controller('users')
  class Users {
    @Get(':id')
    @Cached(MINUTE)
    show() {
      return new User();
    }
  }
  const providers = [
    { provide: APP_INTERCEPTOR, useValue: wraps },
    { provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor },
  ];
  const site = await serve({ controllers: [Users], providers });
  for (const outcome of ['stored', 'hit'])
    expect(await site.get('/users/1')).toMatchObject({ body: '{"data":{"name":"Ann"}}', outcome });
  expect([open, site.errors]).toEqual([0, []]);
  expect(routeReport(site.cache)).toMatchObject([{ route: '/users/:id', hits: 1 }]);
});

@Catch(NotFoundException)
class Missing {
  catch(_error, host) {
    host.switchToHttp().getResponse().status(404).send('no such page');
  }
}

@Controller()
@Cached({ ttl: '1m', statuses: [200, 203, 302, 404] })
class Kinds {
  @Get('res')
  raw(@Res() res) {
    res.type('text').end('raw');
  }

  @Get('file')
  file() {
    return new StreamableFile(Readable.from(['a ', 'file']), { type: 'text/csv', disposition: 'attachment' });
  }

  @Get('decorated')
  @HttpCode(203)
  @Header('X-Shop', 'kettles')
  @Header('Content-Type', 'text/plain')
  decorated() {
    return 'decorated';
  }

  @Get('moved')
  @Redirect('/fixed')
  moved() {
    return { url: '/there' };
  }

  @Get('observable')
  observable() {
    return of('first', 'last');
  }

  @Get('missing')
  @UseFilters(new Missing())
  missing() {
    throw new NotFoundException();
  }
}

it.each(['/res', '/file', '/decorated', '/moved', '/observable', '/missing'])(
  'answers %s as the app does without the cache',
  async (url) => {
    const plain = await NestFactory.create(moduleOf({ controllers: [Kinds] }), QUIET);
    await plain.listen(0, '127.0.0.1');
    onTestFinished(() => plain.close());
    const expected = await fetch((await plain.getUrl()) + url, { redirect: 'manual' });
    const names = ['content-type', 'content-disposition', 'location', 'x-shop'];
    const own = names.flatMap((name) =>
      expected.headers.has(name) ? [[name, expected.headers.get(name)]] : [],
    );
    const answer = { status: expected.status, body: await expected.text(), headers: Object.fromEntries(own) };

    const site = await serve({ controllers: [Kinds] });
    for (const outcome of ['stored', 'hit'])
      expect(await site.get(url)).toMatchObject({ ...answer, outcome });
    expect(site.errors).toEqual([]);
  },
);

it.each([
  ['a value', (text) => text],
  ['an observable', (text) => from(nextTurn().then(() => text))],
  ['a file', (text) => new StreamableFile(Readable.from([text]))],
])('calls a handler of %s once for a crowd, refreshes it, and covers for it', async (_name, wrap) => {
  const [start, calls] = [gate(), []];
  @Controller()
  class News {
    @Get()
    @Cached({ ttl: '1m', staleWhileRevalidate: '1m', staleIfError: '1h' })
    async show() {
      if (calls.push('call') > 2) throw new Error('down');
      await start.opened;
      return wrap(`news ${calls.length}`);
    }
  }
  const site = await serve({ controllers: [News] });
  const crowd = await site.startMany(5);
  start.open();
  expect((await answersOf(crowd)).map(({ body }) => body)).toEqual(Array(5).fill('news 1'));
  site.clock.advance('90s');
  expect((await site.get()).body).toBe('news 1');
  await expect.poll(async () => (await site.get()).body).toBe('news 2');
  expect(site.errors).toEqual([]);
  site.clock.advance('10m');
  expect(await site.get()).toMatchObject({ status: 200, body: 'news 2', outcome: 'stale-if-error' });
  expect(site.errors).toHaveLength(1);
});

it.each(['controller', 'handler'])('purges after a write to a controller with a cached %s', async (place) => {
  @Controller('items')
  class Items {
    name = 'old';

    @Get(':id')
    @Cached(place === 'handler' ? MINUTE : {})
    show() {
      return this.name;
    }

    @Put(':id')
    save(@Param('id') id) {
      this.name = `new ${id}`;
    }
  }
  if (place === 'controller') Cached(MINUTE)(Items);
  const site = await serve({ controllers: [Items] });
  expect((await site.get('/items/1')).outcome).toBe('stored');
  await site.send('/items/1', { method: 'PUT' });
  expect((await site.get('/items/1')).body).toBe('new 1');
});

it("lets a handler's lifetime replace its controller's permanence", async () => {
  @Controller()
  @Cached({ permanent: true })
  class Pages {
    @Get()
    @Cached(MINUTE)
    show() {
      return 'page';
    }
  }
  const site = await serve({ controllers: [Pages] });
  await site.get();
  site.clock.advance('2m');
  expect((await site.get()).outcome).not.toBe('hit');
});

it('leaves event streams, messages and sockets alone', async () => {
  let calls = 0;
  @Controller()
  @Cached(MINUTE)
  class Feeds {
    @Sse('events')
    events() {
      return of({ data: `${++calls}` });
    }

    @MessagePattern('count')
    count() {
      return ++calls;
    }
  }
  @WebSocketGateway()
  @Cached(MINUTE)
  class Gateway {
    @SubscribeMessage('count')
    count() {
      return ++calls;
    }
  }
  const host = '127.0.0.1';
  const site = await serve({ controllers: [Feeds], providers: [Gateway] }, (app) => {
    app.useWebSocketAdapter(new WsAdapter(app));
    app.connectMicroservice(
      { transport: Transport.TCP, options: { host, port: 0 } },
      { inheritAppConfig: true },
    );
  });
  for (const count of [1, 2])
    expect(await site.get('/events')).toMatchObject({
      body: expect.stringContaining(`data: ${count}`),
      outcome: undefined,
    });

  await site.app.startAllMicroservices();
  const { port } = site.app.getMicroservices()[0].unwrap().address();
  const client = ClientProxyFactory.create({ transport: Transport.TCP, options: { host, port } });
  for (const count of [3, 4]) expect(await firstValueFrom(client.send('count', {}))).toBe(count);
  await client.close();

  await site.app.listen(0, host);
  const socket = new WebSocket((await site.app.getUrl()).replace('http', 'ws'));
  await once(socket, 'open');
  for (const count of [5, 6]) {
    socket.send(JSON.stringify({ event: 'count' }));
    expect(`${await once(socket, 'message').then(([data]) => data)}`).toBe(`${count}`);
  }
  socket.terminate();
});

it('takes its options from a factory, gives the cache to every module, and closes it at shutdown', async () => {
  class Purges {
    constructor(@Inject(STILLWARM_CACHE) readonly cache) {}
  }
  const config = moduleOf({ providers: [{ provide: 'SIZE', useValue: '1mb' }], exports: ['SIZE'] });
  const stillwarm = StillwarmModule.forRootAsync({
    imports: [config],
    inject: ['SIZE'],
    useFactory: async (maxBytes) => ({ maxBytes }),
  });
  const imports = [moduleOf({ providers: [Purges] }), stillwarm];
  const app = await NestFactory.createApplicationContext(moduleOf({ imports }), QUIET);
  const { cache } = app.get(Purges);
  const close = vi.spyOn(cache, 'close');
  expect(cache.stats().maxBytes).toBe(1024 * 1024);
  await app.close();
  expect(close).toHaveBeenCalledOnce();
});

it('refuses bad options at start', async () => {
  @Controller()
  class Pages {
    @Get()
    @Cached({ ttl: 'soon' })
    show() {}
  }
  await expect(serve({ controllers: [Pages] })).rejects.toThrow(/ttl.*soon/);
});

it('refuses the Fastify platform at start, with the reason', async () => {
  const module = moduleOf({ imports: [StillwarmModule.forRoot()] });
  const app = await NestFactory.create(module, new FastifyAdapter(), QUIET);
  await expect(app.init()).rejects.toThrow(/Express platform. This app runs on fastify/);
});
