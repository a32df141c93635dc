import { Readable } from 'node:stream';
import {
  Controller,
  ForbiddenException,
  Get,
  Header,
  Put,
  Req,
  Res,
  Sse,
  StreamableFile,
  Version,
  VersioningType,
} from '@nestjs/common';
import { NEVER } from 'rxjs';
import { expect, it } from 'vitest';
import { Cached, StillwarmModule } from '../../../src/adapters/nest.js';
import { gate, nextTurn } from '../../support/index.js';
import { moduleOf, serve } from './support.js';

const MINUTE = { ttl: '1m' };

it.each([
  ['a header', { type: VersioningType.HEADER, header: 'X-Version' }],
  ['the media type', { type: VersioningType.MEDIA_TYPE, key: 'v=' }],
  ['an extractor', { type: VersioningType.CUSTOM, extractor: (req) => req.get('x-version') }],
])('keeps apart the versions that are chosen by %s', async (_name, versioning) => {
  @Controller()
  @Cached(MINUTE)
  class Pages {
    @Get()
    @Version('1')
    first() {
      return 'v1';
    }

    @Get()
    @Version('2')
    second() {
      return 'v2';
    }
  }
  const site = await serve({ controllers: [Pages] }, (app) => app.enableVersioning(versioning));
  for (const outcome of ['stored', 'hit'])
    for (const version of ['1', '2'])
      expect(await site.get('/', { 'x-version': version, accept: `text/html;v=${version}` })).toMatchObject({
        body: `v${version}`,
        outcome,
      });
});

const userOf = (req) => req.get('x-token');

it("keeps a base class's scope, and lets a handler's scope end sharing", async () => {
  @Cached({ scope: userOf })
  class Base {}
  @Controller('own')
  @Cached({ ttl: '1m', sameForEveryone: false })
  class Own extends Base {
    @Get()
    show(@Req() req) {
      return userOf(req);
    }
  }
  @Controller('shared')
  @Cached({ ttl: '1m', sameForEveryone: true })
  class Shared {
    @Get()
    @Cached({ scope: () => undefined })
    show(@Req() req) {
      return req.get('authorization');
    }
  }
  const site = await serve({ controllers: [Own, Shared] });
  for (const user of ['ann', 'bob']) {
    expect(await site.get('/own', { 'x-token': user })).toMatchObject({ body: user, outcome: 'stored' });
    expect((await site.get('/shared', { authorization: user })).body).toBe(user);
  }
});

it('takes a user that a guard has found for a credential, wherever it came from', async () => {
  const signsIn = {
    canActivate(context) {
      const req = context.switchToHttp().getRequest();
      req.user = userOf(req);
      return true;
    },
  };
  @Controller()
  class Pages {
    @Get()
    @Cached(MINUTE)
    show(@Req() req) {
      return req.user ?? 'guest';
    }
  }
  const site = await serve({ controllers: [Pages] }, (app) => app.useGlobalGuards(signsIn));
  for (const user of ['ann', undefined, 'bob'])
    expect((await site.get('/', user && { 'x-token': user })).body).toBe(user ?? 'guest');
  expect((await site.get()).outcome).toBe('hit');
});

it.each(['/res', '/file'])('does not store %s when it fails midway', async (url) => {
  let calls = 0;
  async function* rows() {
    yield 'first,';
    await nextTurn();
    if (++calls === 1) throw new Error('down');
    yield 'last';
  }
  @Controller()
  @Cached(MINUTE)
  class Exports {
    @Get('res')
    async raw(@Res() res) {
      for await (const row of rows()) res.write(row);
      res.end();
    }

    @Get('file')
    file() {
      return new StreamableFile(Readable.from(rows())).setErrorHandler((_error, res) => res.end());
    }
  }
  const site = await serve({ controllers: [Exports] });
  await site.get(url).catch(() => {});
  expect(await site.get(url)).toMatchObject({ body: 'first,last', outcome: 'stored' });
});

it('lets an SSE handler refuse a request, even in a cached controller', async () => {
  @Controller()
  @Cached(MINUTE)
  class Feeds {
    @Sse()
    async events() {
      await new Promise((resolve) => setTimeout(resolve));
      await nextTurn();
      throw new ForbiddenException();
    }
  }
  const site = await serve({ controllers: [Feeds] });
  expect((await site.get()).status).toBe(403);
});

it('purges for a write whose Observable is dropped as its client leaves', async () => {
  const written = gate();
  let name = 'old';
  @Controller()
  @Cached(MINUTE)
  class Items {
    @Get()
    show() {
      return name;
    }

    @Put()
    save() {
      name = 'new';
      written.open();
      return NEVER;
    }
  }
  const site = await serve({ controllers: [Items] });
  await site.get();
  const write = await site.start('/', { method: 'PUT' });
  await written.opened;
  await write.hangUp();
  await expect.poll(async () => (await site.get()).body).toBe('new');
});

it('answers conditions by a validator from @Header', async () => {
  @Controller()
  class Pages {
    @Get()
    @Cached(MINUTE)
    @Header('ETag', '"a"')
    show() {
      return 'page';
    }
  }
  const site = await serve({ controllers: [Pages] });
  expect((await site.get()).headers.etag).toBe('"a"');
  expect(await site.get('/', { 'if-none-match': '"a"' })).toMatchObject({ status: 304, outcome: 'hit' });
});

it('does not store an error by the lifetime that @Header meant for the page', async () => {
  @Controller()
  class Pages {
    @Get()
    @Cached()
    @Header('Cache-Control', 'max-age=60')
    show() {
      throw new Error('down');
    }
  }
  const site = await serve({ controllers: [Pages] });
  expect(await site.get()).toMatchObject({ status: 500, outcome: 'outer-lifetime' });
});

it("lets a handler's ignoreQuery: false replace its controller's keepQuery", async () => {
  @Controller()
  @Cached({ ttl: '1m', keepQuery: 'page' })
  class Search {
    @Get()
    @Cached({ ignoreQuery: false })
    show(@Req() req) {
      return req.query.q;
    }
  }
  const site = await serve({ controllers: [Search] });
  for (const word of ['kettle', 'teapot']) expect((await site.get(`/?q=${word}`)).body).toBe(word);
});

it('refuses a second forRoot, whose purges would reach another cache', async () => {
  const feature = moduleOf({ imports: [StillwarmModule.forRoot({ maxBytes: '1mb' })] });
  await expect(serve({ imports: [feature, StillwarmModule.forRoot()] })).rejects.toThrow(/imported twice/);
});
