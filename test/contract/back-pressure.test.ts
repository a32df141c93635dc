import { expect, it } from 'vitest';
import { contract, gate, nextTurn, streamOf } from '../support/index.js';
import { Download } from '../support/streams.js';

const MB = 2 ** 20;

contract('back-pressure', (serve) => {
  it('paces the handler by its client until another request waits', async () => {
    const source = new Download(48 * MB);
    const site = await serve({ cache: { maxBytes: '512mb' }, reply: { body: source } });
    const readAfter = gate();
    const stalled = await site.start('/', { readAfter });
    await source.settle();
    expect(source.produced).toBeLessThan(24 * MB);

    const waiter = await site.get();
    expect([waiter.outcome, waiter.bytes.length]).toEqual(['collapsed', 48 * MB]);
    readAfter.open();
    expect((await stalled.answer).bytes.length).toBe(48 * MB);
  });

  it('charges what a stalled client has not taken, until it has', async () => {
    const site = await serve({
      cache: { maxBytes: '60mb', maxEntryBytes: '50mb' },
      reply: () => ({ body: new Download(48 * MB) }),
    });
    const readAfter = gate();
    const stalled = await site.start('/', { readAfter });
    expect((await site.get()).outcome).toBe('collapsed');
    site.replyWith({ body: Buffer.alloc(40 * MB) });
    expect((await site.get('/other')).outcome).toBe('capture-limit');
    readAfter.open();
    await stalled.answer;
    expect((await site.get('/other')).outcome).toBe('stored');
  });

  it('charges the body of a hit that a stalled client holds after its entry has gone', async () => {
    const site = await serve({
      cache: { maxBytes: '40mb', maxEntryBytes: '30mb' },
      reply: { body: Buffer.alloc(24 * MB) },
    });
    await site.get();
    const stalled = await site.start('/', { readAfter: gate() });
    await site.cache.purge({ url: '/' });
    expect((await site.get()).outcome).toBe('capture-limit');
    site.replyWith({});
    expect((await site.get('/small')).outcome).toBe('stored');
    site.replyWith({ body: Buffer.alloc(24 * MB) });
    await stalled.hangUp();
    expect((await site.get()).outcome).toBe('stored');
  });

  it('charges nothing for bytes that were only announced', async () => {
    const site = await serve({
      cache: { maxBytes: 100_000, maxEntryBytes: 50_000 },
      reply: () => ({ headers: { 'content-length': '50000' }, body: streamOf('x', gate()) }),
    });
    for (const url of ['/a', '/b']) await (await site.start(url)).firstChunk;
    site.replyWith({ body: 'x'.repeat(40_000) });
    expect((await site.get()).outcome).toBe('stored');
  });

  it('stores a body of very many small chunks whole', async () => {
    const chunks = Array.from({ length: 5000 }, (_, index) => `${index},`);
    const site = await serve({ reply: () => ({ body: streamOf(...chunks) }) });
    await site.get();
    await nextTurn();
    expect(await site.get()).toMatchObject({ outcome: 'hit', body: chunks.join('') });
  });
});
