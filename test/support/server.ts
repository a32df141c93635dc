import { once } from 'node:events';
import {
  type Agent,
  createServer,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
  type RequestListener,
  request,
} from 'node:http';
import { type Gate, gate, nextTurn } from './control.js';
import { listenOnLoopback } from './loopback.js';

export type RequestHeaders = OutgoingHttpHeaders;

export interface RequestOptions {
  method?: string;
  headers?: RequestHeaders;
  body?: string;
  /** The client reads nothing of the body until this opens. */
  readAfter?: Gate;
  /** Default: a new connection for this request alone. */
  agent?: Agent;
}

/** What the client got, undecoded. */
export interface Answer {
  /** 0 if the connection ended before the head. */
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  body: string;
  /** Whether the whole message arrived. */
  complete: boolean;
  /** Whether it came over a connection that an earlier request had used. */
  reused: boolean;
  cacheStatus: string;
  /** `Cache-Status` in a word: its `detail`, or else `hit`, `collapsed` or `stored`. */
  outcome: string | undefined;
}

/** A request that the server has received. */
export interface InFlight {
  /** Resolves once both ends are done with the request. Never rejects. */
  answer: Promise<Answer>;
  firstChunk: Promise<void>;
  /** Resolves once the server has noticed. */
  hangUp(): Promise<void>;
}

export interface TestServer {
  origin: string;
  /** Resolves once the request has gone as far into the app as it can: to its end, a gate or a queue. */
  start(url?: string, options?: RequestOptions): Promise<InFlight>;
  startMany(count: number, url?: string, options?: RequestOptions): Promise<InFlight[]>;
  send(url: string, options?: RequestOptions): Promise<Answer>;
  get(url?: string, headers?: RequestHeaders): Promise<Answer>;
  stop(): Promise<void>;
}

export const answersOf = (requests: InFlight[]) => Promise.all(requests.map(({ answer }) => answer));

const ID_HEADER = 'x-test-request';

/** Serves `listener` on a free loopback port, with a raw client that can tell what the server has seen. */
export async function listen(listener: RequestListener): Promise<TestServer> {
  const progress: { arrived: Gate; closed: Gate }[] = [];
  const server = createServer((req, res) => {
    const seen = progress[Number(req.headers[ID_HEADER])];
    if (seen) {
      seen.arrived.open();
      res.once('close', seen.closed.open);
    }
    listener(req, res);
  });
  const port = await listenOnLoopback(server);

  async function start(path = '/', options: RequestOptions = {}): Promise<InFlight> {
    const { method = 'GET', body, readAfter, agent = false } = options;
    const [arrived, closed, firstChunk, received] = [gate(), gate(), gate(), gate()];
    const headers = { ...options.headers, [ID_HEADER]: progress.push({ arrived, closed }) - 1 };
    const chunks: Buffer[] = [];
    let head = { status: 0, headers: {} as IncomingHttpHeaders };
    let complete = false;

    const client = request({ host: '127.0.0.1', port, path, method, headers, agent }, async (res) => {
      head = { status: res.statusCode ?? 0, headers: res.headers };
      res.once('close', () => {
        complete = res.complete;
        received.open();
      });
      if (readAfter) await readAfter.opened;
      res.on('data', (chunk) => {
        chunks.push(chunk);
        firstChunk.open();
      });
    });
    client.on('error', received.open);
    if (body !== undefined && !client.hasHeader('transfer-encoding')) {
      client.setHeader('content-length', Buffer.byteLength(body));
    }
    client.end(body);

    const answer = Promise.all([received.opened, closed.opened])
      .then(nextTurn)
      .then(() => ({ ...toAnswer(head, Buffer.concat(chunks), complete), reused: client.reusedSocket }));
    await arrived.opened;
    await nextTurn();
    return {
      answer,
      firstChunk: firstChunk.opened,
      async hangUp() {
        client.destroy();
        await answer;
      },
    };
  }

  const send = async (url: string, options?: RequestOptions) => (await start(url, options)).answer;

  return {
    origin: `http://127.0.0.1:${port}`,
    start,
    startMany: (count, url, options) => Promise.all(Array.from({ length: count }, () => start(url, options))),
    send,
    get: (url = '/', headers = {}) => send(url, { headers }),
    async stop() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

function toAnswer(head: Pick<Answer, 'status' | 'headers'>, bytes: Buffer, complete: boolean) {
  const cacheStatus = String(head.headers['cache-status'] ?? '');
  const word = [/detail=([\w-]+)/, /; (hit|collapsed)\b/, /; (stored)\b/].map((at) => at.exec(cacheStatus));
  return { ...head, bytes, body: bytes.toString(), complete, cacheStatus, outcome: word.find(Boolean)?.[1] };
}
