import {
  Agent,
  createServer,
  type IncomingHttpHeaders,
  IncomingMessage,
  type RequestListener,
  request,
  ServerResponse,
} from 'node:http';
import { type ClientHttp2Session, connect, constants, createServer as createHttp2Server } from 'node:http2';
import type { Socket } from 'node:net';
import type { Express } from 'express';
import inject from 'light-my-request';
import serverless from 'serverless-http';
import type { Visit } from './visit.js';
import { Wire } from './wire.js';

/** A request, and what its client has got so far. */
export class Call {
  /** 0 until the head has come. */
  status = 0;
  headers: IncomingHttpHeaders = {};
  trailers: object = {};
  chunks: Buffer[] = [];
  end: 'open' | 'complete' | 'cut' | 'left' = 'open';
  /** Whether the server closed a connection that the client meant to keep. */
  lostConnection = false;
  read = () => {};
  hangUp = () => {};

  finish(end: Call['end']): void {
    if (this.end === 'open') this.end = end;
  }

  get cacheStatus(): string {
    return String(this.headers['cache-status'] ?? '');
  }
}

export interface Transport {
  send(visit: Visit, url: string, stalls: boolean): Call;
  close(): void;
}

export interface Client {
  /** Reads nothing until the handler has done all that it can. */
  stalls?: true;
  /** Hangs up at the case's moment. */
  leaves?: true;
  /** Any other client of HTTP/1 sends `Connection: close`. */
  keepsAlive?: true;
  /** It stalls because its request is pipelined behind one that has no answer yet, so its response has no socket. */
  pipelines?: true;
  /** It stalls only until the case's moment. */
  readsWhenInterrupted?: true;
  /** What a mock's request needs before the app sees it. */
  prepare?(req: IncomingMessage): void;
  /** Calls the listener with a request and a response of its own making. */
  mock?(listener: RequestListener, visit: Visit, url: string): Promise<Partial<Call>>;
}

export const clients: Record<string, Client> = {
  quick: {},
  'kept alive': { keepsAlive: true },
  stalled: { stalls: true },
  'stalled, kept alive': { stalls: true, keepsAlive: true },
  leaving: { leaves: true },
  'stalled, then leaving': { stalls: true, leaves: true },
  pipelined: { pipelines: true, stalls: true, keepsAlive: true },
  'pipelined for a while': { pipelines: true, stalls: true, readsWhenInterrupted: true },
  'pipelined, then leaving': { pipelines: true, stalls: true, leaves: true },
  'serverless-http': {
    async mock(listener, { method, headers }, url) {
      const [path, query] = url.split('?');
      const event = {
        httpMethod: method,
        path,
        queryStringParameters: Object.fromEntries(new URLSearchParams(query)),
        headers: { host: 'localhost', ...headers },
        requestContext: { identity: {} },
      };
      const result = (await serverless(listener, { binary: true })(event, {})) as Record<string, never>;
      const fields = Object.entries(Object.assign({}, result.headers, result.multiValueHeaders));
      return {
        status: result.statusCode,
        headers: Object.fromEntries(fields.map(([name, value]) => [name.toLowerCase(), value])),
        chunks: [Buffer.from(result.body ?? '', 'base64')],
      };
    },
  },
  'light-my-request': {
    // express-session reads `req.connection`, for which the mock warns and Node does not.
    prepare: (req) => Object.defineProperty(req, 'connection', { get: () => req.socket }),
    async mock(listener, { method, headers }, url) {
      const result = await inject(listener, { method: method as 'GET', url, headers });
      return {
        status: result.statusCode,
        headers: result.headers as IncomingHttpHeaders,
        trailers: result.trailers,
        chunks: [result.rawPayload],
      };
    },
  },
};

const AHEAD_PATH = '/ahead';
const AHEAD_BODY = 'the answer ahead';

// One server for each protocol serves every case.
let app: RequestListener;
let answerAhead = () => {};
const http1Server = createServer((req, res) => {
  if (req.url === AHEAD_PATH) answerAhead = () => void (res.writableEnded || res.end(AHEAD_BODY));
  else app(req, res);
});
const http2Server = createHttp2Server((req, res) => app(req as never, res as never));

// A socket that a server has accepted knows that server. HTTP/2 wraps a wire in a socket that does not.
http2Server.on('session', (session) => Object.assign(session.socket, { server: http2Server }));

export function connectTo(listener: RequestListener, client: Client, http2 = false): Transport {
  app = listener;
  if (client.mock) return overMock(listener, client.mock);
  return http2 ? overHttp2() : overHttp1(client);
}

function overMock(listener: RequestListener, mock: NonNullable<Client['mock']>): Transport {
  return {
    send(visit, url) {
      const call = new Call();
      mock(listener, visit, url).then(
        (answer) => Object.assign(call, answer).finish('complete'),
        () => call.finish('cut'),
      );
      return call;
    },
    close() {
      // light-my-request puts its own prototypes under those that all Express apps share.
      const { request, response } = listener as Partial<Express>;
      if (!request) return;
      Object.setPrototypeOf(Object.getPrototypeOf(request), IncomingMessage.prototype);
      Object.setPrototypeOf(Object.getPrototypeOf(response), ServerResponse.prototype);
    },
  };
}

const connectionReset = () =>
  Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET', syscall: 'read' });

/** Sends a request whose answer the next one on the wire has to wait for. Returns the function that lets it come. */
function sendAhead(wire: Wire): () => void {
  wire.write(`GET ${AHEAD_PATH} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
  wire.skipPast(AHEAD_BODY);
  return () => answerAhead();
}

function overHttp1({ keepsAlive, pipelines }: Client): Transport {
  const keepAlive = Boolean(keepsAlive);
  const agent = Object.assign(new Agent({ keepAlive }), { createConnection: () => Wire.to(http1Server) });
  const lastCalls = new Map<Wire, Call>();
  return {
    send({ method, headers }, path, stalls) {
      const call = new Call();
      const req = request({ agent, method, path, headers }, (res) => {
        Object.assign(call, { status: res.statusCode, headers: res.headers });
        res.on('data', (chunk) => call.chunks.push(chunk));
        res.on('close', () => {
          call.trailers = res.trailers;
          call.finish(res.complete ? 'complete' : 'cut');
        });
      });
      req.on('socket', (socket) => {
        const wire = socket as unknown as Wire;
        if (keepAlive && !lastCalls.has(wire)) {
          wire.on('close', () => Object.assign(lastCalls.get(wire) ?? {}, { lostConnection: true }));
        }
        lastCalls.set(wire, call);
        if (stalls && pipelines) {
          call.read = sendAhead(wire);
        } else if (stalls) {
          wire.peer.stall();
          call.read = () => wire.peer.flow();
        }
        // With bytes unread, a client's kernel resets the connection.
        call.hangUp = () =>
          void (stalls && !pipelines ? wire.peer.destroy(connectionReset()) : wire.destroy());
      });
      req.on('error', () => call.finish('cut')).end();
      return call;
    },
    close() {
      lastCalls.clear();
      agent.destroy();
    },
  };
}

function overHttp2(): Transport {
  const open = () => {
    const createConnection = () => Wire.to(http2Server) as unknown as Socket;
    // A stalled stream must not use up the window that the others share.
    const session = connect('http://localhost', { createConnection }).on('error', () => {});
    return session.once('connect', () => session.setLocalWindowSize(2 ** 24));
  };
  let session: ClientHttp2Session | undefined;
  return {
    send({ method, headers }, path, stalls) {
      const call = new Call();
      session ??= open();
      const abort = new AbortController();
      const stream = session.request(
        { ':method': method, ':path': path, ...headers },
        { endStream: true, signal: abort.signal },
      );
      stream.on('response', ({ ':status': status, ...rest }) => {
        Object.assign(call, { status, headers: Object.fromEntries(Object.entries(rest)) });
      });
      stream.on('trailers', (trailers) => {
        call.trailers = Object.fromEntries(Object.entries(trailers));
      });
      stream.on('error', () => call.finish('cut'));
      stream.on('close', () => {
        call.finish(call.status && stream.rstCode === constants.NGHTTP2_NO_ERROR ? 'complete' : 'cut');
      });
      call.read = () => {
        call.read = () => {};
        stream.on('data', (chunk) => call.chunks.push(chunk));
      };
      call.hangUp = () => abort.abort();
      if (!stalls) call.read();
      return call;
    },
    close: () => session?.destroy(),
  };
}
