// Makes Nest the one adapter of the contract suite. A path's innermost cache layer is its handler's `@Cached`.
import { All, Catch, Controller, Req, Res } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Cached, STILLWARM_CACHE, StillwarmModule } from '../../../src/adapters/nest.js';
import { adapters, expressLayer, sendOnExpress, statusOf } from '../../support/adapters.js';
import { exchangeOf } from '../../support/app.js';

function controllerFor(path, layers, handler) {
  const innermost = layers.findLastIndex((layer) => 'cached' in layer);

  @Controller()
  class Pages {
    @All(path)
    async page(@Req() req, @Res({ passthrough: true }) res) {
      const exchange = exchangeOf(req, res, res.locals);
      const inner = layers.slice(innermost + 1);
      const reply =
        inner.reduce((early, layer) => early ?? layer.middleware(exchange), undefined) ??
        (await handler(exchange));
      // Nest sends text itself, unless it would put its own status back.
      if (typeof reply.body === 'string' && (reply.status ?? 200) === 200) {
        res.set(reply.headers ?? {});
        return reply.body;
      }
      sendOnExpress(res, reply);
      return new Promise(() => {});
    }
  }
  if (innermost >= 0) Cached(layers[innermost].cached)(Pages);
  return { Pages, outer: layers.slice(0, Math.max(innermost, 0)) };
}

async function build(cache, { layers, routes, handler, report }) {
  @Catch()
  class ErrorPage {
    catch(error, host) {
      report(error);
      host.switchToHttp().getResponse().status(statusOf(error)).send('error page');
    }
  }
  const pages = [...Object.entries(routes), ['{*path}', []]].map(([path, own]) => ({
    path,
    ...controllerFor(path, [...layers, ...own], handler),
  }));
  const module = await Test.createTestingModule({
    imports: [StillwarmModule.forRoot()],
    controllers: pages.map(({ Pages }) => Pages),
  })
    .overrideProvider(STILLWARM_CACHE)
    .useValue(cache)
    .compile();
  const app = module.createNestApplication({ logger: false, bodyParser: false });
  for (const page of pages) {
    const owns = (req) => (pages.find(({ path }) => path === req.path) ?? pages.at(-1)) === page;
    for (const run of page.outer.map((layer) => expressLayer(cache, layer)))
      app.use((req, res, next) => (owns(req) ? run(req, res, next) : next()));
  }
  await app.useGlobalFilters(new ErrorPage()).init();
  return app.getHttpAdapter().getInstance();
}

adapters.splice(0, adapters.length, { name: 'Nest', build });
