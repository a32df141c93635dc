import { once } from 'node:events';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import session from 'express-session';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { createCache } from '../../src/index.js';
import { expressVersions, gate, koaVersions, nextTurn } from '../support/index.js';
import { serveListener } from './stacks.js';

const slow = { ttl: 0, staleIfError: '1h', staleIfSlow: 1 };

describe.each(expressVersions)('a handler that a stale copy has overtaken on $name', ({ express }) => {
  /** The first call answers at once, and `late` makes the second. `touch` is the session store's. */
  async function serve(late, { touch = (done) => done(), inner = (_req, _res, next) => next() } = {}) {
    const store = Object.assign(new session.MemoryStore(), {
      touch: (_id, _data, done) => touch(done, calls),
    });
    let calls = 0;
    const app = express()
      .use((req, _res, next) => next(void Object.assign(req.socket, { tenant: 'acme' })))
      .use(session({ secret: 's', resave: false, saveUninitialized: false, store }))
      .get('/login', (req, res) => res.json(Object.assign(req.session, { name: 'ann' })))
      .use(expressCache(createCache({ onError() {} }), { ...slow, scope: (req) => req.session.name }), inner)
      .get('/', (req, res) => (++calls === 1 ? res.send('first') : calls === 2 && late(req, res)))
      .use((_error, _req, res, _next) => res.headersSent || res.send('sorry'));
    const site = await serveListener(app);
    const headers = { cookie: `${(await site.get('/login')).headers['set-cookie']}`.split(';')[0] };
    await site.get('/', headers);
    return () => site.get('/', headers);
  }

  it("is not disturbed by the session store's late error", async () => {
    const [served, done] = [gate(), gate()];
    const get = await serve((_req, res) => served.opened.then(() => done.open(res.send('second'))), {
      touch: (callback, call) => setImmediate(callback, call === 2 ? new Error('down') : undefined),
    });
    expect((await get()).body).toBe('first');
    await nextTurn();
    served.open();
    await done.opened;
    expect((await get()).body).toBe('second');
  });

  it("may be called back in the session store's async context, and then stores nothing", async () => {
    let answer = () => {};
    const get = await serve(
      (_req, res) => {
        answer = () => res.json('second');
      },
      {
        touch: (callback, call) => setImmediate(() => callback(void (call === 2 && answer()))),
      },
    );
    expect((await get()).body).toBe('first');
    expect((await get()).body).toBe('first');
  });

  it('keeps its response private through a `setHeader` that it bound earlier', async () => {
    const [served, done] = [gate(), gate()];
    const get = await serve(async (_req, res) => {
      const set = res.setHeader.bind(res);
      await served.opened;
      set('Cache-Control', 'no-store');
      done.open(res.getHeader('cache-control'));
      res.end('second');
    });
    await get();
    served.open();
    expect(await done.opened).toBe('no-store');
  });

  it("keeps inner middleware's wrapper of `setHeader`, and what the app put on the socket", async () => {
    const [served, done] = [gate(), gate()];
    const inner = (_req, res, next) => {
      const { setHeader } = res;
      res.setHeader = (name, value) => (name === 'x-debug' ? res : setHeader.call(res, name, value));
      next();
    };
    const late = async (req, res) => {
      await served.opened;
      done.open(res.set('x-debug', 'secret').send(req.socket.tenant));
    };
    const get = await serve(late, { inner });
    await get();
    served.open();
    await done.opened;
    const { body, headers } = await get();
    expect([body, headers['x-debug']]).toEqual(['acme', undefined]);
  });
});

describe.each(koaVersions)('a stream with a stale copy behind it on $name', ({ Koa }) => {
  async function serve(body, outer = (_ctx, next) => next()) {
    let calls = 0;
    const app = new Koa()
      .on('error', () => {})
      .use(outer)
      .use(koaCache(createCache({ onError() {} }), { ttl: 0, staleIfError: '1h' }))
      .use((ctx) => Object.assign(ctx, { body: ctx.get('x-stream') ? body(++calls) : 'page' }));
    return { ...(await serveListener(app.callback())), calls: () => calls };
  }

  it('lets outer middleware go on when a pipelined client leaves', async () => {
    let waiting = 0;
    const site = await serve(
      () => new PassThrough(),
      (_ctx, next) => {
        waiting++;
        return next().finally(() => waiting--);
      },
    );
    const paths = ['/a', '/b', '/c'];
    for (const path of paths) await site.get(path);
    const { host, port } = new URL(site.origin);
    const socket = connect(Number(port), '127.0.0.1');
    onTestFinished(() => void socket.destroy());
    await once(socket, 'connect');
    socket.write(
      paths.map((path) => `GET ${path} HTTP/1.1\r\nHost: ${host}\r\nX-Stream: 1\r\n\r\n`).join(''),
    );
    await expect.poll(site.calls).toBe(3);
    socket.destroy();
    await expect.poll(() => waiting).toBe(0);
  });
});
