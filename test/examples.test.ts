import { once } from 'node:events';
import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { launch } from './support/example.js';

/** Resolves to the origin in the first line of output that starts with `announcement`. */
async function serve(announcement: string, ...args: string[]): Promise<string> {
  for await (const line of createInterface(launch(args).stdout)) {
    const origin = /http:\/\/127\.0\.0\.1:\d+/.exec(line)?.[0];
    if (origin && line.startsWith(announcement)) return origin;
  }
  throw new Error(`${args.join(' ')} ended without serving`);
}

async function expectMissThenHit(url: string): Promise<void> {
  const miss = await fetch(url);
  const body = await miss.text();
  expect(miss.status).toBe(200);
  expect(miss.headers.get('cache-status')).toMatch(/^stillwarm; fwd=uri-miss/);

  const hit = await fetch(url);
  expect(hit.headers.get('cache-status')).toMatch(/^stillwarm; hit/);
  expect(await hit.text()).toBe(body);
}

describe.each(['examples/express.ts', 'examples/koa.ts'])('%s', (file) => {
  it('caches per route and app-wide, and purges by tag', async () => {
    const origin = await serve('Listening', file);
    await expectMissThenHit(`${origin}/products/7`);
    await expectMissThenHit(`${origin}/news`);

    const restock = await fetch(`${origin}/products/7/restock`, { method: 'POST' });
    expect(await restock.json()).toEqual({ purged: 1 });
    await expectMissThenHit(`${origin}/products/7`);
  });
});

describe('examples/sql-shop.ts', () => {
  const PAGES = ['/products/1', '/products/2', '/categories/kitchen', '/categories/garden'];

  async function warmShop() {
    const origin = await serve('Listening', 'examples/sql-shop.ts');
    for (const path of PAGES) await expectMissThenHit(origin + path);
    return {
      async send(method: string, path: string, body?: object): Promise<number> {
        const headers = { 'content-type': 'application/json' };
        return (await fetch(origin + path, { method, headers, body: JSON.stringify(body) })).status;
      },
      /** The pages that are no longer hits, each with its new body, or its status if that is not 200. */
      async remade(): Promise<Record<string, unknown>> {
        const pages: Record<string, unknown> = {};
        for (const path of PAGES) {
          const response = await fetch(origin + path);
          if (response.headers.get('cache-status')?.includes('; hit')) continue;
          pages[path] = response.ok ? await response.json() : response.status;
        }
        return pages;
      },
    };
  }

  const kettle = { id: 1, name: 'Kettle', category: 'kitchen', price: 2400 };
  const teapot = { id: 2, name: 'Teapot', category: 'kitchen', price: 1800 };

  it('remakes the pages that showed a changed product, and no others', async () => {
    const { send, remade } = await warmShop();
    expect(await send('PUT', '/products/1/price', { price: 'free' })).toBe(400);
    expect(await send('PUT', '/products/99/price', { price: 1 })).toBe(404);
    expect(await remade()).toEqual({});

    expect(await send('PUT', '/products/1/price', { price: 1900 })).toBe(200);
    const cheaper = { ...kettle, price: 1900 };
    expect(await remade()).toEqual({ '/products/1': cheaper, '/categories/kitchen': [cheaper, teapot] });
  });

  it('keeps a list right as products come and go', async () => {
    const { send, remade } = await warmShop();
    const mug = { name: 'Mug', category: 'kitchen', price: 600 };
    expect(await send('GET', '/products/4')).toBe(404);
    expect(await send('POST', '/products', mug)).toBe(201);
    expect(await send('GET', '/products/4')).toBe(200);
    expect(await remade()).toEqual({ '/categories/kitchen': [kettle, teapot, { id: 4, ...mug }] });

    expect(await send('DELETE', '/products/2')).toBe(200);
    expect(await remade()).toEqual({
      '/products/2': 404,
      '/categories/kitchen': [kettle, { id: 4, ...mug }],
    });
  });
});

describe('examples/shutdown.ts', () => {
  it('saves on SIGTERM, and answers from the snapshot after a restart', async () => {
    const directory = await mkdtemp(join(tmpdir(), 'stillwarm-'));
    onTestFinished(() => rm(directory, { recursive: true, force: true }));

    async function runOnce(): Promise<{ cacheStatus: unknown; body: string }> {
      const child = launch(['examples/shutdown.ts', join(directory, 'cache.snapshot')]);
      const [line] = await once(createInterface(child.stdout), 'line');
      // The host is part of the key, and each run has another port.
      const request = get(`${/http:\S+/.exec(line)?.[0]}/report`, { headers: { host: 'shop.test' } });
      const [response] = await once(request, 'response');
      const body = await text(response);
      child.kill('SIGTERM');
      expect(await once(child, 'exit')).toEqual([0, null]);
      return { cacheStatus: response.headers['cache-status'], body };
    }

    const first = await runOnce();
    expect(first.cacheStatus).toMatch(/fwd=uri-miss; stored/);
    expect(await readdir(directory)).toEqual(['cache.snapshot']);
    expect(await runOnce()).toEqual({ cacheStatus: expect.stringMatching(/; hit/), body: first.body });
  });
});

describe('the demo', () => {
  it('shows a miss, a hit, coalescing, a stale answer, a purge, warming and a dry run, and then exits', async () => {
    const demo = launch(['examples/demo/main.ts']);
    const [output, [exitCode]] = await Promise.all([text(demo.stdout), once(demo, 'exit')]);
    const [, miss, hit, crowd, stale, purge, warming, dryRun] = output.split('\n\n');

    expect(exitCode).toBe(0);
    expect(miss).toMatch(/handler calls: 1\)\s+200 .*fwd=uri-miss; stored/);
    expect(hit).toMatch(/handler calls: 0\)\s+200 .*; hit/);
    expect(crowd).toMatch(/100 x GET .*handler calls: 1\)/);
    expect(stale).toMatch(/200 .*Kettle no\. 1.*fwd=stale; fwd-status=503.*detail=stale-if-error/);
    expect(purge).toMatch(/"purged":1\b.*handler calls: 1\).*fwd=uri-miss; stored/s);
    expect(warming).toMatch(/"purged":1\b.*handler calls: 0\)\s+200 .*Kettle no\. 7.*; hit/s);
    expect(dryRun).toMatch(/\/welcome varies: 2 of 4 hits.*vary: \['accept-language'\]/s);
  });

  it('keeps serving with --serve, with traffic to watch in the inspector', async () => {
    const origin = await serve('Watch', 'examples/demo/main.ts', '--serve');
    await expectMissThenHit(`${origin}/products/unvisited`);
    const searches = async () => (await fetch(`${origin}/inspector?view=entries&search=/search`)).text();
    await expect.poll(searches, { timeout: 10_000 }).toContain('/search?q=kettle');
  });
});
