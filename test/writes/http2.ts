import { connect, constants, createServer } from 'node:http2';
import { type Gate, gate, nextTurn } from '../support/index.js';
import { listenOnLoopback } from '../support/loopback.js';

/** As much of `listen` as the judge uses, over one HTTP/2 connection. */
export async function listenOnHttp2(listener) {
  const progress: { arrived: Gate; closed: Gate }[] = [];
  const server = createServer((req, res) => {
    const seen = progress[Number(req.headers['x-test-request'])];
    seen?.arrived.open();
    req.stream.once('close', () => seen?.closed.open());
    listener(req, res);
  });
  const session = connect(`http://127.0.0.1:${await listenOnLoopback(server)}`);

  async function start(path: string, { method = 'GET' } = {}) {
    const [arrived, closed, received] = [gate(), gate(), gate()];
    const id = progress.push({ arrived, closed }) - 1;
    const stream = session.request(
      { ':path': path, ':method': method, 'x-test-request': id },
      { endStream: true },
    );
    const got = { body: '', outcome: 'other' };
    stream.on('response', (headers) => {
      if (/; hit\b/.test(String(headers['cache-status']))) got.outcome = 'hit';
    });
    stream.on('data', (chunk) => {
      got.body += chunk;
    });
    stream.on('error', received.open).on('close', received.open);
    const answer = Promise.all([received.opened, closed.opened])
      .then(nextTurn)
      .then(() => got);
    await arrived.opened;
    await nextTurn();
    async function hangUp() {
      stream.close(id % 2 ? constants.NGHTTP2_CANCEL : constants.NGHTTP2_NO_ERROR);
      await answer;
    }
    return { answer, hangUp };
  }

  return {
    start,
    async stop() {
      session.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
