import { expect, it } from 'vitest';
import { contract } from '../support/index.js';

const gzip = { 'accept-encoding': 'gzip' };

contract('the tag of a compressed copy', (serve) => {
  /** Stores a page, and then has the handler answer with the conditions that it sees. */
  async function stored(etag: string, coding = 'gzip') {
    const reply = { headers: { etag, 'content-type': 'text/plain' }, body: 'kettle '.repeat(300) };
    const site = await serve({ reply });
    await site.get();
    const hit = await site.get('/', { 'accept-encoding': coding });
    expect(hit.headers['content-encoding']).toBe(coding);
    site.replyWith(({ headers }) => ({ body: `${headers['if-match'] ?? headers['if-range']}` }));
    const seenBy = async (method: string, headers: Record<string, string>, url = '/') =>
      (await site.send(url, { method, headers })).body;
    return { site, seenBy, coded: String(hit.headers.etag) };
  }

  it.each([
    ['PUT', 'gzip'],
    ['PATCH', 'br'],
    ['DELETE', 'gzip'],
  ])("is the handler's own again in the If-Match of a %s, after a %s hit", async (method, coding) => {
    const { seenBy, coded } = await stored('"v1"', coding);
    expect(coded).not.toBe('"v1"');
    expect(await seenBy(method, { 'if-match': coded })).toBe('"v1"');
  });

  it('is turned back within a list', async () => {
    const { seenBy, coded } = await stored('"v1"');
    expect(await seenBy('PUT', { 'if-match': `"a,b", ${coded}` })).toMatch(/^"a,b", ?"v1"$/);
  });

  it('is turned back after its entry has gone, since an edit can outlast it', async () => {
    const { site, seenBy, coded } = await stored('"v1"');
    await site.cache.purge({ all: true });
    expect(await seenBy('PUT', { 'if-match': coded })).toBe('"v1"');
  });

  it.each(['"v1"', '"v1-gzip"'])("is not mistaken for the handler's own %s", async (etag) => {
    const { seenBy } = await stored(etag);
    expect(await seenBy('PUT', { 'if-match': etag })).toBe(etag);
  });

  it('stays in If-Range, where it names other bytes', async () => {
    const { site, seenBy, coded } = await stored('"v1"');
    site.clock.advance('61s');
    expect(await seenBy('GET', { range: 'bytes=0-9', 'if-range': coded })).toBe(coded);
  });

  it('is on a 304 just when it would be on the 200', async () => {
    const { site, coded } = await stored('"v1"');
    for (const held of ['"v1"', coded, '*']) {
      for (const [accepts, etag] of [[gzip, coded] as const, [{}, '"v1"'] as const]) {
        const answer = await site.get('/', { ...accepts, 'if-none-match': held });
        expect(answer, held).toMatchObject({ status: 304, headers: { etag } });
      }
    }
  });
});
