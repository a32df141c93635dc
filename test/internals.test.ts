// If one of these fails, a private member that src/response/internals.ts leans on has changed.
import { execFileSync } from 'node:child_process';
import { createServer, IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  beforeHeadLeaves,
  IMPLICIT_HEAD,
  KOA_RESPONSE_STATE,
  ON_FINISHED,
  PARSED_URL,
  WRITTEN_HEAD,
} from '../src/response/internals.js';
import { RESPONSE_EVENTS } from '../src/stand-in/ownership-boundary.js';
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

it('Node has no public field on a response that the stand-in has not been weighed against', () => {
  const fields = Object.keys(response()).filter((name) => !name.startsWith('_'));
  const redirected = ['sendDate', 'destroyed', 'finished', 'socket'];
  // The client's framing and queue, which Node works with and a handler has no use for.
  const nodesOwn = [
    'outputData',
    'outputSize',
    'writable',
    'chunkedEncoding',
    'shouldKeepAlive',
    'req',
  ].concat(['maxRequestsOnConnectionReached', 'useChunkedEncodingByDefault', 'strictContentLength']);
  expect(fields.filter((name) => ![...redirected, ...nodesOwn].includes(name))).toEqual([]);
});

it('Node emits no event on a response that the stand-in does not route', () => {
  const script = "const all = process.binding('natives'); console.log(all._http_outgoing + all._http_server)";
  const source = execFileSync(process.execPath, ['--no-deprecation', '-e', script], { encoding: 'utf8' });
  const events = Array.from(
    source.matchAll(/\b(?:res|msg|self|this|outmsg|_httpMessage)\.emit\('(\w+)'/g),
    ([, name]) => name,
  );
  expect([...new Set(events)].sort()).toEqual([...RESPONSE_EVENTS].sort());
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
    expect(ctx.res[ON_FINISHED].queue).toEqual([expect.any(Function)]);
  });

  it(`still keeps its status and body in ${KOA_RESPONSE_STATE} alone`, () => {
    const { response } = context();
    const before = Object.keys(response);
    for (const body of ['text', {}, Readable.from([]), null])
      Object.assign(response, { type: 'text', body, status: 200 });
    expect(Object.keys(response).sort()).toEqual([...before, ...KOA_RESPONSE_STATE].sort());
  });

  it(`still keeps the parsed URL in ${PARSED_URL}`, () => {
    const ctx = context();
    expect([ctx.path, ctx.req[PARSED_URL].pathname]).toEqual(['/a', '/a']);
  });
});
