import { once } from 'node:events';
import http, { type IncomingHttpHeaders, type OutgoingHttpHeaders, type RequestListener } from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import type { AddressInfo, Server } from 'node:net';
import { text } from 'node:stream/consumers';
import { generate } from 'selfsigned';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { streamOf } from '../support/index.js';
import { assemble, koaStacks, type Layout, type Page, refreshModes, stacks } from './stacks.js';

const { private: key, cert } = await generate([{ name: 'commonName', value: 'site.test' }], {
  keyType: 'ec',
  algorithm: 'sha256',
  extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: 'site.test' }] }],
});
const trust = { ca: cert, servername: 'site.test' };

interface Received {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

/** Every request of one client goes over one connection. */
interface Client {
  get(options?: { host?: string; method?: string; headers?: OutgoingHttpHeaders }): Promise<Received>;
  connections(): number;
}

async function start(server: Server) {
  let connections = 0;
  server.on('connection', () => connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { port: (server.address() as AddressInfo).port, connections: () => connections };
}

const overHttp1 = (secure: boolean) => async (listener: RequestListener) => {
  const { port, connections } = await start(
    secure ? https.createServer({ key, cert }, listener) : http.createServer(listener),
  );
  const { Agent, request } = secure ? https : http;
  const agent = new Agent({ keepAlive: true, maxSockets: 1, ...trust });
  onTestFinished(() => agent.destroy());
  const get: Client['get'] = async ({ host = 'site.test', method, headers } = {}) => {
    const sent = request({ host: '127.0.0.1', port, agent, method, headers: { host, ...headers } }).end();
    const [res] = await once(sent, 'response');
    return { status: res.statusCode, headers: res.headers, body: await text(res) };
  };
  return { get, connections, secure };
};

const overHttp2 = (secure: boolean) => async (listener: RequestListener) => {
  const server = secure ? http2.createSecureServer({ key, cert }) : http2.createServer();
  const { port, connections } = await start(server.on('request', listener as () => void));
  const session = http2.connect(`${secure ? 'https' : 'http'}://127.0.0.1:${port}`, trust);
  session.on('error', () => {});
  onTestFinished(() => session.destroy());
  const get: Client['get'] = async ({ host = 'site.test', method = 'GET', headers } = {}) => {
    const stream = session.request({ ':path': '/', ':authority': host, ':method': method, ...headers });
    const [head] = await once(stream, 'response');
    return { status: head[':status'], headers: head, body: await text(stream) };
  };
  return { get, connections, secure };
};

const transports = [
  ...stacks.map((stack) => ({ name: `HTTPS on ${stack.name}`, stack, connect: overHttp1(true) })),
  ...koaStacks.flatMap((stack) => [
    { name: `HTTP/2 on ${stack.name}`, stack, connect: overHttp2(true) },
    { name: `cleartext HTTP/2 on ${stack.name}`, stack, connect: overHttp2(false) },
  ]),
];

const failsLater: Page = ({ call }) => (call === 1 ? 'good' : Promise.reject(new Error('down')));

describe.each(transports)('$name', ({ name, stack, connect }) => {
  // Node only warns about a status text or a connection header on HTTP/2.
  beforeEach(() => void vi.spyOn(process, 'emitWarning'));
  afterEach(() => {
    const warnings = [...vi.mocked(process.emitWarning).mock.calls];
    vi.mocked(process.emitWarning).mockRestore();
    expect(warnings).toEqual([]);
  });

  async function serve(layout?: Layout) {
    const app = assemble(stack, layout);
    return { ...app, ...(await connect(app.listener)) };
  }

  it.each<[string, Page]>([
    ['a string', ({ call }) => `call ${call}`],
    ['a stream', ({ call }) => streamOf('call ', String(call))],
  ])('stores %s on a miss and serves it on a hit', async (_name, page) => {
    const site = await serve({ page });
    for (const outcome of ['stored', 'hit']) {
      expect(await site.get()).toMatchObject({
        status: 200,
        body: 'call 1',
        headers: { 'cache-status': expect.stringContaining(`; ${outcome}`) },
      });
    }
    expect(site.errors).toEqual([]);
  });

  // Koa 2 by itself never answers a HEAD over HTTP/2.
  if (!name.endsWith('HTTP/2 on Koa 2')) {
    it('answers HEAD from the entry', async () => {
      const site = await serve();
      await site.get();
      expect(await site.get({ method: 'HEAD' })).toMatchObject({
        body: '',
        headers: { 'content-length': '6' },
      });
      expect(site.calls()).toBe(1);
    });
  }

  it('answers a condition and a range from the entry', async () => {
    const site = await serve();
    await site.get();
    const { etag } = (await site.get()).headers;
    expect(await site.get({ headers: { 'if-none-match': etag } })).toMatchObject({ status: 304, body: '' });
    expect(await site.get({ headers: { range: 'bytes=0-3' } })).toMatchObject({ status: 206, body: 'call' });
    expect(site.calls()).toBe(1);
  });

  it('keeps hosts apart, and purges one by its URL', async () => {
    const site = await serve();
    await site.get({ host: 'a.test' });
    expect((await site.get({ host: 'b.test' })).body).toBe('call 2');
    expect(await site.cache.purge({ url: 'https://a.test/' })).toBe(1);
    expect((await site.get({ host: 'b.test' })).body).toBe('call 2');
  });

  it('keeps a request with credentials from the entry', async () => {
    const site = await serve();
    await site.get();
    expect((await site.get({ headers: { authorization: 'Bearer alice' } })).body).toBe('call 2');
    expect((await site.get()).body).toBe('call 1');
  });

  it('shares no entry with the other scheme', async () => {
    const site = await serve();
    const other = await overHttp1(!site.secure)(site.listener);
    await site.get();
    expect((await other.get()).body).toBe('call 2');
  });

  it('serves the stale copy on an error', async () => {
    const site = await serve({ route: { ttl: '1m', staleIfError: '1h' }, page: failsLater });
    await site.get();
    site.clock.advance('2m');
    expect(await site.get()).toMatchObject({ status: 200, body: 'good' });
    const covered = name.includes('Koa') ? [{ code: 'ERR_STILLWARM_HANDLER' }] : [];
    expect(site.errors).toMatchObject([...covered, { message: 'down' }]);
  });

  describe.each(refreshModes)('with $mode', ({ route }) => {
    it.each<[string, Page]>([
      ['a string', ({ call }) => `call ${call}`],
      ['a stream', ({ call }) => streamOf('call ', String(call))],
    ])('serves the stale copy and refreshes it from %s', async (_name, page) => {
      const site = await serve({ route, page });
      await site.get();
      expect((await site.duringRefresh(site.get)).body).toBe('call 1');
      expect((await site.get()).body).toBe('call 2');
      expect([site.calls(), site.connections(), site.errors]).toEqual([2, 1, []]);
    });

    it('keeps the copy and the connection when the refresh fails', async () => {
      const site = await serve({ route, page: failsLater });
      await site.get();
      expect((await site.duringRefresh(site.get)).body).toBe('good');
      expect(site.calls()).toBe(2);
      expect(await site.get()).toMatchObject({ status: 200, body: 'good' });
      expect(site.connections()).toBe(1);
    });
  });
});
