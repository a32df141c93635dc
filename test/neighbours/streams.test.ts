import { once } from 'node:events';
import { createServer, get, type IncomingMessage, type RequestListener, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { PassThrough } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { answersOf, gate, streamOf } from '../support/index.js';
import { closed, Download } from '../support/streams.js';
import { assemble, refreshModes, serve, stacks } from './stacks.js';

const GIGABYTE = 2 ** 30;
/** Well above what the socket buffers of both ends can take, and well below the download. */
const SLACK = GIGABYTE / 16;

async function bareServer(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { server, address: `127.0.0.1:${(server.address() as AddressInfo).port}` };
}

describe.each(stacks)('streams on $name', (stack) => {
  it('stores nothing of a stream that fails midway', async () => {
    const source = new PassThrough();
    const site = await serve(stack, {
      page({ call, res }) {
        if (call > 1) return 'whole';
        // Koa 2 leaves the connection open when a body fails after its first byte.
        source.once('error', () => res.destroy()).write('half');
        return source;
      },
    });
    const first = await site.start();
    await first.firstChunk;
    source.destroy(new Error('disk'));
    expect(await first.answer).toMatchObject({ body: 'half', complete: false });
    expect(await site.get()).toMatchObject({ body: 'whole', outcome: 'stored' });
  });

  it('closes the source, and stores nothing, when the only client leaves midway', async () => {
    const source = new PassThrough();
    source.write('half');
    const site = await serve(stack, { page: ({ call }) => (call === 1 ? source : 'whole') });
    const first = await site.start();
    await first.firstChunk;
    await first.hangUp();
    await closed(source);
    expect(await site.get()).toMatchObject({ body: 'whole', outcome: 'stored' });
  });

  it('does not store a body shorter than its Content-Length', async () => {
    const source = streamOf('short');
    const site = await serve(stack, {
      page({ call, res }) {
        if (call > 1) return 'whole';
        res.setHeader('content-length', 100);
        return source;
      },
    });
    expect(await site.get()).toMatchObject({ body: 'short', complete: false });
    await closed(source);
    expect(await site.get()).toMatchObject({ body: 'whole', outcome: 'stored' });
  });

  it('sends server-sent events to several clients while their streams are open', async () => {
    const end = gate();
    const site = await serve(stack, {
      page({ call, res }) {
        res.setHeader('content-type', 'text/event-stream');
        return streamOf(`data: ${call}\n\n`, end, 'data: bye\n\n');
      },
    });
    const release = site.hold();
    const clients = await site.startMany(3);
    release.open();
    await Promise.all(clients.map(({ firstChunk }) => firstChunk));
    end.open();
    const bodies = (await answersOf(clients)).map(({ body }) => body).sort();
    expect(bodies).toEqual([1, 2, 3].map((call) => `data: ${call}\n\ndata: bye\n\n`));
    expect(site.cache.stats().entries).toBe(0);
  });

  it('lets long polls under `skip` wait side by side', async () => {
    const site = await serve(stack, { route: { ttl: '1m', skip: ({ url }) => url === '/poll' } });
    const release = site.hold();
    const polls = await site.startMany(3, '/poll');
    expect(site.calls()).toBe(3);
    release.open();
    const answers = (await answersOf(polls)).map(({ body, outcome }) => `${body} ${outcome}`).sort();
    expect(answers).toEqual(['call 1 skip', 'call 2 skip', 'call 3 skip']);
    expect(site.cache.stats().bytes).toBe(0);
  });

  it.each([
    ['with a length', true],
    ['in chunks', false],
  ])('paces a gigabyte sent %s by each of its clients, and holds none of it', async (_name, declared) => {
    const downloads: { source: Download; res: ServerResponse }[] = [];
    const app = assemble(stack, {
      // One capture of an entry's size takes all the room that there is for captures.
      cache: { maxBytes: '1mb', maxEntryBytes: '900kb' },
      page({ req, res }) {
        if (req.url === '/page') return Buffer.alloc(800_000);
        if (declared) res.setHeader('content-length', GIGABYTE);
        const source = new Download(GIGABYTE);
        downloads.push({ source, res });
        return source;
      },
    });
    const { address } = await bareServer(app.listener);
    const open = (path: string) =>
      new Promise<IncomingMessage>((resolve, reject) => {
        get(`http://${address}${path}`, { agent: false }, resolve).on('error', reject);
      });

    const clients = [await open('/download'), await open('/download')];
    expect(downloads).toHaveLength(2);
    for (const { source, res } of downloads) {
      await source.settle(SLACK);
      expect(source.produced).toBeLessThan(SLACK);
      expect(res.writableLength).toBeLessThan(2 ** 21);
    }

    expect(app.cache.stats().entries).toBe(0);
    await once((await open('/page')).resume(), 'end');
    expect(app.cache.stats().entries).toBe(1);

    // Reading more than was made while they stood still shows that each source starts again.
    for (const [index, client] of clients.entries()) {
      const { source } = downloads[index] as (typeof downloads)[number];
      let wanted = source.produced + 2 ** 20;
      for await (const chunk of client) {
        wanted -= chunk.length;
        if (wanted < 0) break;
      }
      expect(wanted).toBeLessThan(0);
      await closed(source);
      expect(source.produced).toBeLessThan(3 * SLACK);
    }
    expect(app.cache.stats().entries).toBe(1);
  });

  it.each(refreshModes)('stops a gigabyte that a refresh under $mode makes for nobody', async ({ route }) => {
    const source = new Download(GIGABYTE);
    const site = await serve(stack, {
      cache: { maxBytes: '1mb' },
      route,
      page: ({ call }) => (call === 1 ? 'small' : source),
    });
    await site.get();
    expect((await site.duringRefresh(() => site.get())).body).toBe('small');
    await source.settle(SLACK);
    expect(source.produced).toBeLessThan(SLACK);
    await closed(source);
  });

  it.each(["the server's upgrade event", 'the handler'])(
    'leaves WebSockets alone on a cached URL, upgraded in %s',
    async (place) => {
      const sockets = new WebSocketServer({ noServer: true });
      const upgrade = (req: IncomingMessage) =>
        sockets.handleUpgrade(req, req.socket, Buffer.alloc(0), (socket: WebSocket) => {
          socket.on('message', (message: Buffer) => socket.send(`echo ${message}`));
        });
      const app = assemble(stack, {
        page: ({ req }) => (req.headers.upgrade ? new Promise(() => upgrade(req)) : 'page'),
      });
      const { server, address } = await bareServer(app.listener);
      // Some apps send the upgrade through their middleware, with a response that has no socket.
      server.on('upgrade', (req) =>
        place === 'the handler' ? app.listener(req, new ServerResponse(req)) : upgrade(req),
      );
      const page = async () => (await fetch(`http://${address}/`)).text();
      await page();

      const echoes = ['a', 'b'].map(async (message) => {
        const client = new WebSocket(`ws://${address}/`);
        onTestFinished(() => client.terminate());
        await once(client, 'open');
        client.send(message);
        return String((await once(client, 'message'))[0]);
      });
      expect(await Promise.all(echoes)).toEqual(['echo a', 'echo b']);
      expect(await page()).toBe('page');
      expect(app.cache.stats()).toMatchObject({ hits: 1, entries: 1 });
    },
  );
});
