// If one of these fails, a private member that src/response/internals.ts leans on has changed.
import { createServer, IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  beforeHeadLeaves,
  IMPLICIT_HEAD,
  ON_FINISHED,
  ON_FINISHED_LISTENER,
  PARSED_URL,
  WRITTEN_HEAD,
} from '../src/response/internals.js';
import { koaVersions, listen } from './support/index.js';

const response = () => new ServerResponse(new IncomingMessage(new Socket()));

it('Node still lets a header be set as it serializes the head, after the arguments of writeHead', async () => {
  const server = await listen((_req, res) => {
    beforeHeadLeaves(res, () => res.setHeader('x-seen', `${res.getHeader('x-given')}`));
    res.setHeader('x-first', '1').writeHead(200, { 'x-given': 'yes' }).end();
  });
  onTestFinished(server.stop);
  expect((await server.get()).headers['x-seen']).toBe('yes');
});

it(`Node still keeps a written head in ${WRITTEN_HEAD}`, () => {
  const res = response();
  expect(res[WRITTEN_HEAD]).toBeNull();
  expect(res.writeHead(204)[WRITTEN_HEAD]).toMatch(/^HTTP\/1.1 204/);
});

it.each(['write', 'end', 'flushHeaders'])(`Node's %s still asks ${IMPLICIT_HEAD} for the head`, (method) => {
  const res = response();
  const asked = vi.spyOn(res, IMPLICIT_HEAD);
  res[method]('');
  expect(asked).toHaveBeenCalledOnce();
});

it("Node still tells a connection its server, by which a mock's is told apart", () => {
  const [server, socket] = [createServer(), new Socket()];
  server.emit('connection', socket);
  expect(socket.destroy().server).toBe(server);
});

describe.each(koaVersions)('$name', ({ Koa }) => {
  function context() {
    const res = response();
    res.req.url = '/a';
    return new Koa().createContext(res.req, res);
  }

  it(`still queues the clean-up of a body in ${ON_FINISHED}`, () => {
    const ctx = context();
    ctx.res.assignSocket(ctx.req.socket);
    ctx.body = Readable.from([]);
    expect(ctx.req.socket.listeners('error')).toMatchObject([expect.any(Function)]);
    expect(ctx.req.socket.listeners('error')[0]?.name).toBe(ON_FINISHED_LISTENER);
    expect(ctx.res[ON_FINISHED].queue).toEqual([expect.any(Function)]);
  });

  it(`still keeps the parsed URL in ${PARSED_URL}`, () => {
    const ctx = context();
    expect([ctx.path, ctx.req[PARSED_URL].pathname]).toEqual(['/a', '/a']);
  });
});
