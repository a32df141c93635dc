import { PassThrough } from 'node:stream';
import { createElement as h, Suspense, use } from 'react';
import { renderToPipeableStream } from 'react-dom/server';
import { describe, expect, it } from 'vitest';
import { gate, type RouteOptions } from '../support/index.js';
import { type Stack, serve, stacks } from './stacks.js';

const Reviews = ({ reviews }: { reviews: Promise<string> }) => h('p', null, use(reviews));

const page = (reviews: Promise<string>) =>
  h('main', null, h('h1', null, 'Kettle'), h(Suspense, { fallback: 'Loading' }, h(Reviews, { reviews })));

/** Stores a good page and lets it expire. In later renders the boundary fails, once `broken` opens. */
async function serveExpired(stack: Stack, route: RouteOptions) {
  const [broken, rendered] = [gate(), gate()];
  const site = await serve(stack, {
    route: { ttl: '1m', ...route },
    page({ call, req }) {
      if (call > 2) throw new Error('down');
      const reviews =
        call === 1
          ? Promise.resolve('Five stars')
          : broken.opened.then(() => Promise.reject(new Error('down')));
      const body = new PassThrough();
      if (call === 2) body.once('close', rendered.open);
      return new Promise((resolve) => {
        const { pipe } = renderToPipeableStream(page(reviews), {
          onShellReady: () => resolve(pipe(body)),
          onError: () => site.cache.markFailed(req),
        });
      });
    },
  });
  const good = (await site.get()).body;
  expect(good).toContain('Five stars');
  site.clock.advance('61s');
  return { site, good, broken, rendered };
}

describe.each(stacks)("a boundary that fails after React's shell on $name", (stack) => {
  it('reaches its own client, and does not replace the good page', async () => {
    const { site, good, broken } = await serveExpired(stack, { staleIfError: '1h' });
    const request = await site.start();
    await request.firstChunk;
    broken.open();
    const answer = await request.answer;
    expect(answer).toMatchObject({ status: 200, complete: true, body: expect.stringContaining('Loading') });
    expect(answer.body).not.toContain('Five stars');
    expect(await site.get()).toMatchObject({ body: good, outcome: 'stale-if-error' });
  });

  it('does not replace the good page from a refresh', async () => {
    const { site, good, broken, rendered } = await serveExpired(stack, { staleWhileRevalidate: '1h' });
    expect((await site.get()).body).toBe(good);
    broken.open();
    await rendered.opened;
    expect(await site.get()).toMatchObject({ body: good, outcome: 'stale-while-revalidate' });
  });
});
