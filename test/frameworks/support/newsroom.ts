import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

/** The data behind each test app, which gets its address as `NEWSROOM`. A GET gives the headline, and a PUT sets it. */
export class Newsroom {
  headline = 'first';
  isDown = false;
  reads = 0;
  url = '';

  readonly #server = createServer(async (req, res) => {
    if (req.method === 'PUT') this.headline = await text(req);
    else this.reads++;
    res.writeHead(this.isDown ? 500 : 200).end(this.isDown ? '' : this.headline);
  });

  async start(): Promise<void> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.url = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  stop(): void {
    this.#server.close().closeAllConnections();
  }
}
