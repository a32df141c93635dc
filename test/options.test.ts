import { describe, expect, test } from 'vitest';
import { expressCache } from '../src/adapters/express.js';
import { koaCache } from '../src/adapters/koa.js';
import { cachedListener } from '../src/adapters/node.js';
import { createCache, Store } from '../src/index.js';

const invalid = (...parts) =>
  expect.objectContaining({
    code: 'ERR_STILLWARM_INVALID_OPTION',
    message: expect.toSatisfy((message) => parts.every((part) => message.includes(part))),
  });

test.each([
  ['maxBytes', '64m', '"64m"'],
  ['maxBytes', 0, '0'],
  ['maxBytes', Number.NaN, 'NaN'],
  ['maxBytes', '1,000', '"1,000"'],
  ['maxEntryBytes', '1gb', '"1gb"'],
  ['defaultTtl', '-5s', '"-5s"'],
  ['defaultTtl', '1h30', '"1h30"'],
  ['staleIfError', '', '""'],
  ['waitTimeout', null, 'null'],
  ['policy', 'random', '"random"'],
  ['now', () => new Date(0), '1970'],
  ['maxbytes', 5, '5'],
])('createCache names a bad %s and its value', (name, value, shown) => {
  expect(() => createCache({ [name]: value })).toThrow(invalid(name, shown, 'expected'));
});

test('sizes and durations as people write them work, and undefined is not given', () => {
  const cache = createCache({
    maxBytes: ' 64 MB',
    defaultTtl: ' 1 Hour ',
    waitTimeout: '60000',
    now: undefined,
  });
  expect(cache.stats().maxBytes).toBe(64 * 1024 * 1024);
  expect(createCache({ maxBytes: '60000' }).stats().maxBytes).toBe(60_000);
});

describe.each([
  ['expressCache', expressCache],
  ['koaCache', koaCache],
  ['cachedListener', (cache, options) => cachedListener(cache, () => {}, options)],
])('%s', (_name, mount) => {
  test.each([
    ['ttl', 'soon', '"soon"'],
    ['permanent', 'yes', '"yes"'],
    ['vary', 'Accept; Origin', '"Accept; Origin"'],
    ['vary', ['Bad Name'], 'Bad Name'],
    ['ignoreQuery', ['*_id'], '*_id'],
    ['statuses', [206], '206'],
    ['methods', ['PUT'], 'PUT'],
    ['methods', ['POST'], 'key'],
    ['tags', ['x'.repeat(257)], '256'],
    ['purgeOnWrite', 'parent', '"parent"'],
    ['scope', 'user', '"user"'],
    ['maxAge', 60, '60'],
  ])('names a bad %s and its value', (name, value, shown) => {
    expect(() => mount(createCache(), { [name]: value })).toThrow(invalid(name, shown));
  });

  test('says what it needs when it is given options in place of a cache', () => {
    expect(() => mount({ ttl: '1m' })).toThrow(invalid('createCache()'));
  });
});

test.each([
  {},
  { url: 'products' },
  { tag: '' },
  { all: false },
  { url: '/a', tag: 'b' },
  { prefix: '/a?b' },
])('purge rejects the target %j', (target) =>
  expect(createCache().purge(target)).rejects.toThrow(invalid('expected')),
);

test('a store needs a bound or a lifetime', () => {
  expect(() => new Store({})).toThrow(invalid('maxBytes', 'maxEntries', 'ttl'));
});
