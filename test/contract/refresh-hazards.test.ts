import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { adapters, cached, contract, gate, listen, nextTurn, streamOf } from '../support/index.js';

describe.each(adapters)('a refresh on $name', ({ build }) => {
  test("runs in its own request's async context, not in that of the one before it on the connection", async () => {
    const user = new AsyncLocalStorage();
    const [slow, bobArrived, refreshed] = [gate(), gate(), gate()];
    const cache = createCache();
    const seen = [];
    const app = await build(cache, {
      layers: [
        cached({ ttl: 0, staleWhileRevalidate: '1h', scope: ({ headers }) => `${headers['x-user']}` }),
      ],
      routes: {},
      report() {},
      async handler({ url }) {
        if (url === '/slow') await slow.opened;
        else if (seen.push(user.getStore()) === 2) refreshed.open();
        return { body: 'page' };
      },
    });
    const server = await listen((req, res) => {
      user.run(req.headers['x-user'], () => app(req, res));
      if (req.headers['x-last']) bobArrived.open();
    });
    onTestFinished(server.stop);
    await server.get('/', { 'x-user': 'bob' });

    const { host, port } = new URL(server.origin);
    const socket = connect(Number(port), '127.0.0.1').resume();
    socket.write(`GET /slow HTTP/1.1\r\nHost: ${host}\r\nX-User: alice\r\n\r\n`);
    socket.write(`GET / HTTP/1.1\r\nHost: ${host}\r\nX-User: bob\r\nX-Last: 1\r\n\r\n`);
    await bobArrived.opened;
    slow.open();
    await refreshed.opened;
    await once(socket.end(), 'close');
    expect(seen).toEqual(['bob', 'bob']);
  });
});

contract('refresh hazards', (serve) => {
  const slowRoute = { ttl: '1m', staleIfError: '1h', staleIfSlow: '1ms' };

  async function refreshWith(route, handler) {
    const site = await serve({ route });
    await site.get();
    site.clock.advance('2m');
    const served = gate();
    site.replyWith((exchange) => handler(exchange, served.opened));
    await site.get();
    await nextTurn();
    served.open();
    await site.cache.close();
    site.replyWith({ status: 503 });
    return site.get();
  }

  test.each(['response', 'connection'])(
    "keeps the closing of the client's %s from the handler",
    async (what) => {
      const { body } = await refreshWith(slowRoute, async ({ req, res }, served) => {
        let gone = false;
        (what === 'response' ? res : req.socket).once('close', () => {
          gone = true;
        });
        await served;
        return { body: gone ? 'cut' : 'whole' };
      });
      expect(body).toBe('whole');
    },
  );

  test('survives a stream that fails and that nobody wants', async () => {
    const route = { ttl: '1m', staleWhileRevalidate: '1h' };
    const { body } = await refreshWith(route, () => ({ status: 502, body: streamOf(new Error('upstream')) }));
    expect(body).toBe('call 1');
  });
});
