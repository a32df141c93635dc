import { expect, it } from 'vitest';
import { Store } from '../../src/index.js';
import { covers, parsePurges } from '../../src/purge/purge.js';
import { contract } from '../support/index.js';

contract('collected tags', (serve) => {
  it.each(['news', 'users:7'])('are trimmed, so that %s purges the page', async (tag) => {
    const site = await serve({ cache: { autoTags: true } });
    const users = site.cache.track('users', new Store({ maxEntries: 1 }));
    site.replyWith(() => {
      site.cache.tag(' news ');
      users.get('7 ');
      return {};
    });
    await site.get();
    expect(await site.cache.purge({ tag })).toBe(1);
  });
});

it('purges an untrimmed tag that an earlier release stored', () => {
  const entry = { tags: [' news '] };
  expect(parsePurges({ tag: ' news ' }).some((purge) => covers(purge, entry))).toBe(true);
});
