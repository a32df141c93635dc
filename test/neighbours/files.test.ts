import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { expressVersions, listen, silenceWarnings } from '../support/index.js';

silenceWarnings();

const root = fileURLToPath(new URL('../..', import.meta.url));

describe.each(expressVersions)('a file sent by $name', ({ express }) => {
  it.each([
    [{}, 'credentials'],
    [{ immutable: true }, 'credentials'],
    [{ acceptRanges: false, lastModified: false, etag: false }, 'credentials'],
    [{ headers: { 'Cache-Control': 'public, max-age=3600' } }, 'hit'],
  ])('with maxAge and %j is, for the next user: %s', async (options, outcome) => {
    const site = await listen(
      express().use(expressCache(createCache(), { ttl: '1m' }), (_req, res) =>
        res.sendFile('LICENSE', { root, maxAge: '1h', ...options }),
      ),
    );
    onTestFinished(site.stop);
    await site.get('/', { authorization: 'ada' });
    expect((await site.get('/', { authorization: 'bob' })).outcome).toBe(outcome);
  });
});
