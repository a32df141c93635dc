import { expect, it } from 'vitest';
import { cached, contract, httpDate, middleware, streamOf } from '../support/index.js';

const text = 'row\n'.repeat(1000);
const modified = httpDate(Date.UTC(2020, 0, 1));
const csv = { headers: { 'content-type': 'text/csv', etag: '"v1"', 'last-modified': modified }, body: text };

contract('a range', (serve) => {
  it.each([
    [206, {}],
    [206, { 'accept-encoding': 'identity', 'if-range': '"v1"' }],
    [206, { 'accept-encoding': 'gzip;q=0' }],
    [200, { 'accept-encoding': 'zstd' }],
    [200, { 'if-range': modified }],
  ])('of a page that has coded copies is a %i for %j', async (status, headers) => {
    const site = await serve({ reply: csv });
    await site.get();
    const body = status === 206 ? 'row' : text;
    expect(await site.get('/', { range: 'bytes=0-2', ...headers })).toMatchObject({
      status,
      body,
      outcome: 'hit',
    });
  });

  it('of a picture is cut for a client that accepts gzip', async () => {
    const site = await serve({ reply: { headers: { 'content-type': 'image/png' }, body: text } });
    await site.get();
    expect((await site.get('/', { range: 'bytes=0-2', 'accept-encoding': 'gzip' })).status).toBe(206);
  });

  it('is not cut before outer middleware edits the body', async () => {
    const shouts = middleware(({ res }) => {
      const { end } = res;
      res.end = (body) => end.call(res, `${body}`.toUpperCase());
    });
    const site = await serve({ layers: [shouts, cached({ ttl: '1m' })], reply: csv });
    await site.get();
    expect(await site.get('/', { range: 'bytes=1-' })).toMatchObject({
      status: 200,
      body: text.toUpperCase(),
    });
  });
});

contract('a date that the entry never gave', (serve) => {
  it.each([{}, { 'last-modified': modified }])('is not confirmed by an entry with %j', async (headers) => {
    const site = await serve({ reply: { headers } });
    await site.get();
    site.clock.advance('10s');
    expect(await site.get('/', { 'if-modified-since': httpDate(site.clock.now()) })).toMatchObject({
      status: 200,
      outcome: 'hit',
    });
  });
});

contract('a lifetime that outer middleware sets as the head leaves', (serve) => {
  it('counts for Age, on the first hit and on later ones', async () => {
    const late = middleware(({ res }) => {
      const { writeHead } = res;
      res.writeHead = (...args) => writeHead.apply(res.setHeader('Cache-Control', 'max-age=60'), args);
    });
    const site = await serve({ layers: [late, cached({ ttl: '1h' })] });
    await site.get();
    for (const _ of [1, 2]) {
      site.clock.advance('10m');
      expect(await site.get()).toMatchObject({
        outcome: 'hit',
        headers: { age: '0', date: httpDate(site.clock.now()) },
      });
    }
  });
});

contract('a bare 304', (serve) => {
  const upstream =
    (head) =>
    ({ headers }) =>
      headers['if-none-match'] ? { status: 304, body: '' } : { headers: { etag: '"v1"', ...head } };

  it('lends no `public` to requests with credentials', async () => {
    const site = await serve({ reply: upstream({ 'cache-control': 'public, max-age=60' }) });
    await site.get();
    site.clock.advance('2m');
    site.replyWith(upstream({}));
    expect((await site.get()).body).toBe('call 1');
    expect((await site.get('/', { authorization: 'ada' })).body).toBe('call 3');
  });

  it('keeps a dropped header for ten renewals at most', async () => {
    const site = await serve({ reply: upstream({ 'x-old': '1' }) });
    await site.get();
    site.replyWith(upstream({}));
    const seen = [];
    for (let renewal = 0; renewal < 11; renewal++) {
      site.clock.advance('2m');
      seen.push((await site.get()).headers['x-old']);
    }
    expect(seen).toEqual([...Array(10).fill('1'), undefined]);
  });
});

contract('an ETag that the cache made up', (serve) => {
  it('confirms nothing where outer middleware edits the body', async () => {
    const signs = middleware(({ res, headers }) => {
      const { end } = res;
      res.end = (body) => end.call(res, `${body}`.replace('NAME', `${headers['x-name']}`));
    });
    const site = await serve({
      layers: [signs, cached({ ttl: '1m' })],
      reply: () => ({ body: streamOf('NAME') }),
    });
    await site.get();
    const { etag } = (await site.get('/', { 'x-name': 'anna' })).headers;
    expect(await site.get('/', { 'x-name': 'bert', 'if-none-match': etag })).toMatchObject({
      status: 200,
      body: 'bert',
    });
  });
});

contract('a write whose response the hang-up ends', (serve) => {
  it('holds its path, since its work may go on', async () => {
    const site = await serve();
    await site.get();
    site.replyWith(({ res }) => {
      res.statusCode = 200;
      res.once('close', () => res.end());
      return new Promise(() => {});
    });
    await (await site.start('/', { method: 'PUT' })).hangUp();
    site.replyWith({});
    expect((await site.get()).outcome).toBe('write-pending');
  });
});

contract('markFailed', (serve) => {
  it.each([{ headers: {} }, { req: { headers: {} } }])('refuses %o', async (request) => {
    const { cache } = await serve();
    expect(() => cache.markFailed(request)).toThrow(/`req` or `ctx`/);
  });
});
