import { once } from 'node:events';
import { createServer, ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import { createCache } from '../../src/index.js';
import { manualClock } from '../support/control.js';
import { koaVersions } from '../support/index.js';
import { listenOnLoopback } from '../support/loopback.js';

const BODY = 'page '.repeat(300);
const request = (lines = '', start = 'GET / HTTP/1.1') => `${start}\r\nHost: shop.test\r\n${lines}\r\n`;
const LAST = request('Connection: close\r\n');

/** All that the server sends until it closes. The last request asks it to, so each response shows that it had not. */
async function exchange(port: number, requests: string): Promise<string> {
  const socket = connect(port, '127.0.0.1').setEncoding('latin1');
  let received = '';
  socket.on('data', (text) => {
    received += text;
  });
  socket.write(requests + LAST);
  await once(socket, 'close');
  return received;
}

/** Two servers on one cache. On the second, a hit looks touched, so Node writes each head itself. */
async function servers(listenerFor, settings = {}) {
  const clock = manualClock();
  const cache = createCache({ now: clock.now });
  const listener = listenerFor(cache);
  const statuses: number[] = [];
  const start = (handle) => {
    const server = Object.assign(createServer(handle), settings);
    onTestFinished(() => void server.close());
    return listenOnLoopback(server);
  };
  const quick = await start((req, res) =>
    listener(
      req,
      res.on('finish', () => statuses.push(res.statusCode)),
    ),
  );
  const nodes = await start((req, res) => {
    for (const name of ['writeHead', 'setHeader']) res[name] = res[name].bind(res);
    listener(req, res);
  });
  await exchange(quick, '');
  const { bytes } = cache.stats();
  for (const lines of ['', 'Accept-Encoding: gzip\r\n'])
    for (let round = 0; round < 12; round++) await exchange(quick, request(lines));
  return { cache, clock, quick, nodes, statuses, bytesBefore: bytes };
}

const onNode = (headers) => (cache) =>
  cachedListener(
    cache,
    (_req, res) => res.writeHead(200, { 'Content-Type': 'text/html', ...headers }).end(BODY),
    { ttl: '1h' },
  );

const REQUESTS = {
  plain: request().repeat(3),
  compressed: request('Accept-Encoding: gzip\r\n'),
  HEAD: request('', 'HEAD / HTTP/1.1'),
  'HTTP/1.0': request('', 'GET / HTTP/1.0'),
  'kept-alive HTTP/1.0': request('Connection: keep-alive\r\n', 'GET / HTTP/1.0'),
  closing: LAST,
  expecting: request('Expect: 100-continue\r\n'),
  range: request('Range: bytes=0-3\r\n'),
  conditional: request('If-None-Match: *\r\n'),
};

describe("a hit's bytes and its connection's fate are Node's own", () => {
  it.each([
    ['the defaults', {}, {}],
    ['no keep-alive timeout', { keepAliveTimeout: 0 }, {}],
    ['another timeout', { keepAliveTimeout: 61_000 }, {}],
    ['two requests a socket', { maxRequestsPerSocket: 2 }, {}],
    ['a list and Latin-1 in headers', {}, { Link: ['<a>', '<b>'], 'X-Name': 'café' }],
  ])('with %s', async (_name, settings, headers) => {
    const { quick, nodes, clock } = await servers(onNode(headers), settings);
    // Node dates the 503 for a request too many by the real clock.
    const sent = async (port, text) => (await exchange(port, text)).replace(/(503 .*?Date: )[^\r]*/gs, '$1');
    for (const text of Object.values(REQUESTS)) {
      clock.advance('1s');
      expect(await sent(quick, text)).toBe(await sent(nodes, text));
    }
  });

  it.each(koaVersions)('on $name', async ({ Koa }) => {
    const app = (cache) =>
      new Koa()
        .use(koaCache(cache, { ttl: '1h' }))
        .use((ctx) =>
          Object.assign(ctx, { body: BODY }).set({ Link: ['<a>', '<b>'], 'Cache-Status': 'origin; hit' }),
        )
        .callback();
    const { quick, nodes } = await servers(app);
    for (const text of Object.values(REQUESTS))
      expect(await exchange(quick, text)).toBe(await exchange(nodes, text));
  });
});

it('reuses the head, charges for it, and lets monitoring see the status', async () => {
  const { cache, quick, statuses, bytesBefore } = await servers(onNode({ 'Content-Type': 'image/png' }));
  const serialize = vi.spyOn(ServerResponse.prototype as never, '_storeHeader');
  onTestFinished(() => serialize.mockRestore());
  await exchange(quick, request().repeat(5));
  // Only for the last request, which closes the connection.
  expect(serialize).toHaveBeenCalledOnce();
  expect(cache.stats().bytes).toBeGreaterThan(bytesBefore + 100);
  expect(new Set(statuses)).toEqual(new Set([200]));
  await cache.purge({ all: true });
  expect(cache.stats().bytes).toBe(0);
});

it("goes on calling monitoring that has wrapped Node's writeHead", async () => {
  const { quick } = await servers(onNode({}));
  const writeHead = vi.spyOn(ServerResponse.prototype, 'writeHead');
  onTestFinished(() => writeHead.mockRestore());
  await exchange(quick, request().repeat(5));
  expect(writeHead).toHaveBeenCalledTimes(6);
});

it('leaves every head to a Node whose writeHead notes more than expected', async () => {
  const { _storeHeader } = ServerResponse.prototype as never as { _storeHeader: () => void };
  const serialize = vi.spyOn(ServerResponse.prototype as never, '_storeHeader').mockImplementation(function (
    ...args
  ) {
    this.somethingNew = true;
    return _storeHeader.apply(this, args);
  } as never);
  onTestFinished(() => serialize.mockRestore());
  vi.resetModules();
  const fresh = await import('../../src/adapters/node.js');
  const { quick } = await servers((cache) =>
    fresh.cachedListener(cache, (_req, res) => res.end(BODY), { ttl: '1h' }),
  );
  serialize.mockClear();
  await exchange(quick, request().repeat(5));
  expect(serialize).toHaveBeenCalledTimes(6);
});
