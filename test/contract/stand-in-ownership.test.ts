import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { contract, gate, keptAlive, nextTurn, type Site } from '../support/index.js';

const slow = { ttl: 0, staleIfError: '1h', staleIfSlow: 1 };

/** Sends all the requests at once on one connection, and reads nothing. */
async function pipeline(site: Site, paths: string[], headers = '') {
  const { host, port } = new URL(site.origin);
  const socket = connect(Number(port), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  socket.write(paths.map((path) => `GET ${path} HTTP/1.1\r\nHost: ${host}\r\n${headers}\r\n`).join(''));
  return socket;
}

contract("a handler's listener on the connection", (serve) => {
  it('can be removed through its stand-in', async () => {
    const [site, agent, served] = [await serve({ route: slow }), keptAlive(), gate()];
    await site.send('/', { agent });
    let socket!: Socket;
    const onGone = () => {};
    site.replyWith(async ({ req }) => {
      socket = req.socket.on('close', onGone);
      await served.opened;
      req.socket.off('close', onGone);
      return {};
    });
    expect((await site.send('/', { agent })).outcome).toBe('stale-if-slow');
    expect(socket.listeners('close')).toContain(onGone);
    served.open();
    await nextTurn();
    expect(socket.listeners('close')).not.toContain(onGone);
    expect(socket.listenerCount('newListener')).toBe(0);
  });

  it('hears of the close once the refresh is over', async () => {
    const [site, served, heard] = [await serve({ route: slow }), gate(), gate()];
    await site.get();
    const order: string[] = [];
    site.replyWith(async ({ req }) => {
      req.socket.once('close', () => order.push('close') && heard.open());
      await served.opened;
      order.push('answer');
      return {};
    });
    await site.get();
    served.open();
    await heard.opened;
    expect(order).toEqual(['answer', 'close']);
  });
});

contract('pipelined requests', (serve) => {
  it('put no more listeners on their connection for being many', async () => {
    const site = await serve();
    const sockets: Socket[] = [];
    site.replyWith(({ req }) => {
      sockets.push(req.socket);
      return new Promise(() => {});
    });
    const ownListeners = async (count: number) => {
      const before = sockets.length;
      await pipeline(
        site,
        Array.from({ length: count }, (_, i) => `/${count}/${i}`),
        'If-None-Match: "a"\r\n',
      );
      await expect.poll(() => sockets.length).toBe(before + count);
      return sockets.at(-1)?.listenerCount('close');
    };
    expect(await ownListeners(50)).toBe(await ownListeners(5));
  });

  it('let go of a large hit that never got its turn', async () => {
    const reply = { body: Buffer.alloc(600_000) };
    const site = await serve({ cache: { maxBytes: '1mb', maxEntryBytes: '1mb' }, reply });
    await site.get('/large');
    const closed = gate();
    site.replyWith(({ req }) => {
      req.socket.once('close', closed.open);
      return new Promise(() => {});
    });
    const socket = await pipeline(site, ['/slow', '/large']);
    await expect.poll(() => site.cache.stats().hits).toBe(1);
    socket.destroy();
    await closed.opened;
    await site.cache.purge({ all: true });
    site.replyWith(reply);
    expect((await site.get('/next')).outcome).toBe('stored');
  });
});
