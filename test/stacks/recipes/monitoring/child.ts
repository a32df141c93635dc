// A monitored app, in a process of its own because both monitors patch modules as they load. It prints what the
// monitor named by its argument saw of each request.
import { createRequire } from 'node:module';

export interface Monitor {
  /** The names of the requests' spans and the messages of the errors, since the last call. */
  take(): Promise<{ names: string[]; errors: string[] }>;
}

const { monitor }: { monitor: Monitor } = await import(`./${process.argv[2]}.js`);

const require = createRequire(import.meta.url);
require('node:http');
const [express, Koa] = [require('express'), require('koa')];
const { createCache } = await import('../../../../src/index.js');
const { expressCache } = await import('../../../../src/adapters/express.js');
const { koaCache } = await import('../../../../src/adapters/koa.js');
const { cachedListener } = await import('../../../../src/adapters/node.js');
const { gate, manualClock, nextTurn } = await import('../../../support/control.js');
const { listen } = await import('../../../support/server.js');
const { runRecipe } = await import('../recipe.js');

const ROUTE = '/products/:id';
const OPTIONS = { ttl: '1m', staleIfError: '1h' };

/** The recipe's own app, and the others that its text speaks of. */
const layouts = {
  recipe: ({ app }) => app,
  'no error handler': ({ cache, show }) => express().get(ROUTE, expressCache(cache, OPTIONS), show),
  'app.use': ({ cache, show }) => express().use(expressCache(cache, OPTIONS)).get(ROUTE, show),
  cachedListener: ({ cache, show }) => cachedListener(cache, express().get(ROUTE, show), OPTIONS),
  Koa: ({ cache, load, record }) =>
    new Koa()
      .on('error', record)
      .use(koaCache(cache, OPTIONS))
      .use(async (ctx) => {
        ctx.body = await load();
      })
      .callback(),
};

async function observe(layout: string, failure: 'covered' | 'refresh') {
  const clock = manualClock();
  const staleWhileRevalidate = failure === 'refresh' ? '1h' : undefined;
  const cache = createCache({ now: clock.now, staleWhileRevalidate, onError() {} });
  let source = async () => 'kettle';
  const load = () => source();
  const show = async (_req, res) => res.send(await load());
  const app = express();
  const { record } = await runRecipe('Sentry and OpenTelemetry', { app, cache, show });
  const server = await listen(layouts[layout]({ app, cache, load, show, record }));
  const seenOf = async ({ status, outcome }) => ({ status, outcome, ...(await monitor.take()) });
  const miss = await seenOf(await server.get('/products/7'));
  const hit = await seenOf(await server.get('/products/7'));

  clock.advance('61s');
  const broken = gate();
  // Sentry drops an error that is the same as the last.
  source = () => broken.opened.then(() => Promise.reject(new Error(`${layout}, ${failure}`)));
  const { answer } = await server.start('/products/7');
  if (failure === 'refresh') await answer;
  broken.open();
  await answer;
  await cache.close();
  await nextTurn();
  await server.stop();
  return { miss, hit, [failure]: await seenOf(await answer) };
}

const seen = {};
for (const layout of Object.keys(layouts)) {
  seen[layout] = { ...(await observe(layout, 'refresh')), ...(await observe(layout, 'covered')) };
}
console.log(JSON.stringify(seen));
