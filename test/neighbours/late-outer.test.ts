import { once } from 'node:events';
import http2 from 'node:http2';
import { describe, expect, it, onTestFinished } from 'vitest';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import { createCache } from '../../src/index.js';
import { manualClock } from '../support/control.js';
import { gate, koaVersions, nextTurn } from '../support/index.js';
import { refreshModes, serveListener } from './stacks.js';

describe.each(koaVersions)('outer middleware that outlives its client on $name', ({ Koa }) => {
  it.each(refreshModes)('gets nothing of its own into a refresh under $mode', async ({ route }) => {
    const clock = manualClock();
    const cache = createCache({ now: clock.now });
    const [answered, lookUp, handler] = [gate(), gate(), gate()];
    const app = new Koa()
      .use(async (ctx, next) => {
        await next();
        if (!ctx.get('x-user')) return;
        answered.open();
        await lookUp.opened;
        ctx.set('x-greeting', ctx.get('x-user'));
        await new Promise(() => {});
      })
      .use(koaCache(cache, route as object))
      .use(async (ctx) => {
        if (ctx.get('x-user')) await handler.opened;
        ctx.body = 'page';
      });
    const site = await serveListener(app.callback());
    await site.get();
    clock.advance('2m');
    const alice = await site.start('/', { headers: { 'x-user': 'alice' } });
    await answered.opened;
    await alice.hangUp();
    lookUp.open();
    await nextTurn();
    handler.open();
    await cache.close();
    expect((await site.get()).headers['x-greeting']).toBeUndefined();
  });
});

it('stores nothing of a body that the handler ends because an HTTP/2 client reset its stream', async () => {
  const [cache, ended] = [createCache(), gate()];
  const listener = cachedListener(
    cache,
    (req, res) => {
      req.on('aborted', () => ended.open(res.end()));
      res.write('half');
    },
    { ttl: '1m' },
  );
  const server = http2.createServer(listener as () => void).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => session.destroy(void server.close()));
  const stream = session.request();
  await once(stream, 'data');
  stream.close(http2.constants.NGHTTP2_CANCEL);
  await ended.opened;
  expect(cache.stats().entries).toBe(0);
});
