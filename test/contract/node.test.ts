import type { IncomingMessage, ServerResponse } from 'node:http';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { cachedListener } from '../../src/adapters/node.js';
import { createCache } from '../../src/index.js';
import { gate, keptAlive, listen } from '../support/index.js';

const error = new Error('down');

describe.each([
  [
    'throws',
    () => {
      throw error;
    },
  ],
  ['rejects', () => Promise.reject(error)],
])('a node listener that %s', (_name, fail) => {
  /** The listener fails for a request with `X-Fail`, inside a wrapper that awaits it and catches. */
  async function serve() {
    const [onError, caught] = [vi.fn(), vi.fn()];
    const listener = cachedListener(
      createCache({ onError }),
      (req: IncomingMessage, res: ServerResponse) => (req.headers['x-fail'] ? fail() : res.end('good')),
      { ttl: 0, staleIfError: '1h' },
    );
    const server = await listen(async (req, res) => {
      try {
        await listener(req, res);
      } catch (thrown) {
        caught(thrown);
        res.writeHead(500).end();
      }
    });
    onTestFinished(server.stop);
    return { ...server, onError, caught };
  }

  it('is covered by the stale copy, and reported to onError', async () => {
    const server = await serve();
    await server.get();
    expect(await server.get('/', { 'x-fail': '1' })).toMatchObject({
      body: 'good',
      outcome: 'stale-if-error',
    });
    expect(server.onError.mock.calls).toMatchObject([[{ cause: error }]]);
    expect(server.caught).not.toHaveBeenCalled();
  });

  it.each(['GET', 'POST'])("reaches its caller's catch on a %s when there is no copy", async (method) => {
    const server = await serve();
    const request = await server.start('/', { method, headers: { 'x-fail': '1' } });
    expect(server.caught.mock.calls).toEqual([[error]]);
    expect((await request.answer).status).toBe(500);
  });
});

it('gives a corked handler a stand-in that drains, and that keeps early hints from the client', async () => {
  const [served, done] = [gate(), gate()];
  const seen: unknown[] = [];
  const listener = cachedListener(
    createCache(),
    async (req, res) => {
      if (!req.headers['x-slow']) return void res.end('page');
      res.cork();
      await served.opened;
      (res.writeInformation ?? res.writeProcessing).call(res, ...(res.writeInformation ? [102, {}] : []));
      res.write('first');
      res.uncork();
      seen.push(res.write(Buffer.alloc(200_000)), res.writableNeedDrain);
      res.once('drain', () => res.end(done.open));
    },
    { ttl: 0, staleIfError: '1h', staleIfSlow: 1 },
  );
  const [server, agent] = [await listen(listener), keptAlive()];
  onTestFinished(server.stop);
  await server.get();
  expect((await server.send('/', { agent, headers: { 'x-slow': '1' } })).body).toBe('page');
  served.open();
  await done.opened;
  expect(seen).toEqual([false, true]);
  expect(await server.send('/other', { agent })).toMatchObject({ body: 'page', reused: true });
});
