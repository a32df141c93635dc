import { type IncomingMessage, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { LOOPBACK } from './loopback.js';

export interface Answer {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[]>>;
  readonly body: Buffer;
}

export type Relay = (req: IncomingMessage) => Promise<Answer>;

const BAD_GATEWAY: Answer = {
  status: 502,
  headers: { 'content-type': 'text/plain' },
  body: Buffer.from('Bad Gateway'),
};

/** Asks the origin what the handler was asked. It knows no test, and makes no caching decision. */
export function relayTo(port: number): Relay {
  return async function relay(req) {
    try {
      const response = await forward(req, await buffer(req), port);
      return {
        status: response.statusCode ?? 502,
        headers: headersOf(response),
        body: await buffer(response),
      };
    } catch {
      return BAD_GATEWAY;
    }
  };
}

function forward(req: IncomingMessage, body: Buffer, port: number): Promise<IncomingMessage> {
  const { method, url: path, headers } = req;
  return new Promise((resolve, reject) => {
    // A connection each, so that one test's broken framing cannot reach another test.
    request({ host: LOOPBACK, port, method, path, headers, agent: false }, resolve)
      .on('error', reject)
      .end(body);
  });
}

/**
 * Every line as it was sent, since `response.headers` drops a repeated `Age` or `Expires`. Hop-by-hop headers
 * stay too, for the cache to deal with, except the transfer coding that Node has already undone.
 */
function headersOf(response: IncomingMessage): Answer['headers'] {
  const headers: Record<string, string | string[]> = {};
  for (const [name, lines = []] of Object.entries(response.headersDistinct)) {
    if (name !== 'transfer-encoding') headers[name] = lines.length > 1 ? lines : lines.join();
  }
  return headers;
}
