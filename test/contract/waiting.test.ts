import type { ServerResponse } from 'node:http';
import { expect, it } from 'vitest';
import { answersOf, cached, contract, gate, middleware, nextTurn, streamOf } from '../support/index.js';

contract('bounded waiting', (serve) => {
  /** A site whose outer middleware keeps each response, as a timeout would. */
  async function withResponses() {
    const responses: ServerResponse[] = [];
    const keep = middleware(({ res, headers }) => {
      responses.push(res);
      if (headers['x-flush']) res.writeHead(200).flushHeaders();
      return undefined;
    });
    return { responses, site: await serve({ layers: [keep, cached({ ttl: '1m' })] }) };
  }

  it('lets every waiter run the handler once two calls have been purged', async () => {
    const site = await serve();
    const handlers = site.hold(10);
    const crowd = await site.startMany(6);
    for (const calls of [2, 6]) {
      await site.cache.purge({ url: '/' });
      await nextTurn();
      expect(site.calls).toBe(calls);
    }
    handlers.open();
    expect(new Set((await answersOf(crowd)).map(({ body }) => body)).size).toBe(6);
  });

  it.each(['application/x-ndjson', 'multipart/x-mixed-replace; boundary=f'])(
    'does not keep a second viewer of an endless %s waiting, but stores one that ends',
    async (type) => {
      const end = gate();
      const site = await serve({
        cache: { waitTimeout: '1h' },
        reply: () => ({ headers: { 'content-type': type }, body: streamOf('a', end, 'b') }),
      });
      const viewers = await site.startMany(2);
      await Promise.all(viewers.map(({ firstChunk }) => firstChunk));
      end.open();
      await answersOf(viewers);
      expect(await site.get()).toMatchObject({ body: 'ab', outcome: 'hit' });
    },
  );

  it('does not let a waiter that outer middleware has answered lead', async () => {
    const { site, responses } = await withResponses();
    site.hold();
    const [leader, waiter] = [await site.start(), await site.start()];
    responses[1]?.writeHead(503).end();
    expect((await waiter.answer).status).toBe(503);
    await leader.hangUp();
    expect(await site.get()).toMatchObject({ body: 'call 2', outcome: 'stored' });
  });

  it('leaves a request whose head outer middleware has sent to the handler', async () => {
    const { site } = await withResponses();
    await site.get();
    site.replyWith(({ res }) => {
      res.end('own');
      return new Promise(() => {});
    });
    expect(await site.get('/', { 'x-flush': '1' })).toMatchObject({ body: 'own', complete: true });
  });

  it.each([
    ['a string', () => ({ body: 'saved' })],
    ['a stream', () => ({ body: streamOf('saved') })],
    ['a failure', () => ({ status: 500, body: 'could not pipe' })],
  ])('purges for a write that answers with %s after its client has left', async (_name, reply) => {
    const site = await serve();
    await site.get();
    site.replyWith(reply);
    const handler = site.hold();
    await (await site.start('/', { method: 'PUT' })).hangUp();
    expect(site.cache.stats().entries).toBe(1);
    handler.open();
    await nextTurn();
    expect(site.cache.stats().entries).toBe(0);
  });
});
