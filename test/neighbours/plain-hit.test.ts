import { once } from 'node:events';
import { createServer, ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import { internalsOf } from '../../src/cache.js';
import { createCache } from '../../src/index.js';
import { headerTableOf } from '../../src/response/header-table.js';
import { spareResponse } from '../../src/response/nodes-own.js';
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
  // Only a head that Node has not written can show this.
  const [entry] = internalsOf(cache).entries.all();
  entry.headText = entry.headText?.replace('image/png', 'image/gif');
  expect((await exchange(quick, request().repeat(2))).match(/image\/\w+/g)).toEqual([
    'image/gif',
    'image/gif',
    'image/png',
  ]);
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

/** The adapters as an app gets them that has changed Node's responses before it loads them. */
async function loadedAfter(name: string) {
  const method = ServerResponse.prototype[name];
  const wrapper = vi.spyOn(ServerResponse.prototype as never, name as never).mockImplementation(function (
    ...args
  ) {
    return method.apply(this, args);
  } as never);
  onTestFinished(() => wrapper.mockRestore());
  vi.resetModules();
  return {
    wrapper,
    ...(await import('../../src/adapters/node.js')),
    ...(await import('../../src/adapters/koa.js')),
  };
}

it.each(['writeHead', '_storeHeader'])(
  'goes on calling a %s that was wrapped before it was loaded',
  async (name) => {
    const fresh = await loadedAfter(name);
    const { quick } = await servers((cache) =>
      fresh.cachedListener(cache, (_req, res) => res.end(BODY), { ttl: '1h' }),
    );
    fresh.wrapper.mockClear();
    await exchange(quick, request().repeat(5));
    expect(fresh.wrapper).toHaveBeenCalledTimes(6);
  },
);

it.each(koaVersions)(
  'goes on calling a setHeader that was wrapped before it was loaded, on $name',
  async ({ Koa }) => {
    const fresh = await loadedAfter('setHeader');
    const app = (cache) =>
      new Koa().use(fresh.koaCache(cache, { ttl: '1h' })).use((ctx) => Object.assign(ctx, { body: BODY }));
    const { quick } = await servers((cache) => app(cache).callback());
    fresh.wrapper.mockClear();
    await exchange(quick, '');
    expect(fresh.wrapper).toHaveBeenCalledWith('ETag', expect.any(String));
  },
);

it('leaves every head to a Node whose writeHead notes more than expected', async () => {
  vi.resetModules();
  // `spareResponse` is where the check gets its responses from.
  vi.doMock('../../src/response/nodes-own.js', async (original) => {
    const real = await original<typeof import('../../src/response/nodes-own.js')>();
    const noting = (res) =>
      Object.defineProperty(res, 'writeHead', {
        value(...args) {
          this.somethingNew = true;
          return ServerResponse.prototype.writeHead.apply(this, args);
        },
      });
    return { ...real, spareResponse: () => noting(real.spareResponse()) };
  });
  onTestFinished(() => vi.doUnmock('../../src/response/nodes-own.js'));
  const fresh = await import('../../src/adapters/node.js');
  const { cache } = await servers((one) =>
    fresh.cachedListener(one, (_req, res) => res.end(BODY), { ttl: '1h' }),
  );
  expect([...internalsOf(cache).entries.all()].map(({ headText }) => headText)).toEqual(['']);
});

it("puts headers straight into this Node's table", () => {
  const res = spareResponse();
  Object.assign(headerTableOf(res) ?? {}, { a: ['A', 'b'] });
  expect(res.getHeader('A')).toBe('b');
});
