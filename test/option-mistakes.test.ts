import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { expressCache } from '../src/adapters/express.js';
import { createCache, Store } from '../src/index.js';
import { inspector } from '../src/inspect/index.js';
import { ask } from '../src/options/callbacks.js';
import { fileSnapshot } from '../src/tiers/file.js';
import { redisTier } from '../src/tiers/redis.js';
import { warnings } from './support/index.js';

const route = (options) => expressCache(createCache(), options);

const fails = (thrown) => () => {
  throw thrown;
};

function messageOf(setUp) {
  try {
    setUp();
  } catch (error) {
    expect(error.code).toMatch(/^ERR_STILLWARM_/);
    return `${error.message} ${error.cause?.code ? error.cause.message : ''}`;
  }
  throw new Error('Nothing was refused');
}

describe('what cannot be a name', () => {
  describe.each([
    'credentialCookies',
    'ignoreCookies',
    'ignoreQuery',
    'keepQuery',
    'credentialHeaders',
    'ignoreHeaders',
    'vary',
  ])('in %s', (option) => {
    it.each([
      ['a;b', 'semicolons'],
      ['["a"]', 'quotes'],
      ['[a, b]', 'brackets'],
      ["'a'", 'quotes'],
      ['a=', 'without ='],
      ['/^a/', 'regular expression'],
      [[/^_ga/], '[/^_ga/]'],
      [' , ', 'blank'],
      ['undefined', 'undefined and null'],
      [['a', 'true'], 'true, false'],
      ['*a', '*'],
    ])('refuses %j', (typed, cause) => expect(messageOf(() => route({ [option]: typed }))).toContain(cause));
  });

  it.each([
    [{ credentialCookies: 'a b' }, 'space'],
    [{ credentialCookies: 'false' }, 'true, false'],
    [{ credentialHeaders: 'x-tenant-*' }, 'wildcard'],
    [{ keepQuery: '?page' }, 'without ?'],
    [{ statuses: '200, 206' }, 'except 206'],
    [{ statuses: '' }, 'statuses from'],
    [{ methods: 'GET,PUT' }, '"PUT"'],
    [{ tags: ' ' }, 'blank'],
  ])('refuses %j', (options, cause) => expect(messageOf(() => route(options))).toContain(cause));

  it.each([
    { url: '/a*' },
    { url: '/a/*?b' },
    { prefix: '/*/b' },
    { prefix: '/a/**' },
    { url: 'http://*.test/' },
  ])('refuses to purge %j', (target) =>
    expect(createCache().purge(target)).rejects.toThrow(/last segment.*%2A/),
  );
});

describe('an error', () => {
  const SECRET = 'hunter2';
  const url = `redis://app:${SECRET}@127.0.0.1`;
  class Client {
    options = { auth: SECRET };
  }

  it.each([
    () => createCache({ remote: url }),
    () => createCache({ remote: `redis://:a/b @${SECRET}@127.0.0.1` }),
    () => createCache({ remote: `app:${SECRET}@127.0.0.1` }),
    () => createCache({ remote: `rediss://${SECRET}@127.0.0.1` }),
    () => createCache({ remote: [[new URL(url)]] }),
    () => createCache({ remote: { nodes: [{ pass: SECRET }] } }),
    () => createCache({ persist: [new Client()] }),
    () => createCache({ password: SECRET }),
    () => createCache(url),
    () => new Store({ maxEntries: 1, redis: new Client() }),
    () => redisTier([url], { url }),
    () => fileSnapshot(new URL(url)),
    () => inspector(createCache(), { authorize: SECRET }),
    () => route({ credentialCookies: `sid=a ${SECRET}` }),
    () => route({ credentialHeaders: `x-tenant: ${SECRET}` }),
    () => route({ scope: `Bearer ${SECRET}` }),
    () => ask('signedIn', () => SECRET, {}),
    () => ask('scope', () => [SECRET], {}),
    () => ask('key', fails(new Error(`Cannot reach ${url}`)), {}),
    () => ask('key', fails(new Error(`Bad cookie sid=${SECRET}`)), {}),
    () => ask('key', fails(new Error(`Bad config {"password":"${SECRET}"}`)), {}),
    () => ask('key', fails(new Client()), {}),
  ])('keeps the secret out: %s', (setUp) => expect(messageOf(setUp)).not.toContain(SECRET));

  it('still says what it got', () => {
    expect(messageOf(() => createCache({ remote: url }))).toContain('redis://app:***@127.0.0.1');
    expect(messageOf(() => createCache({ remote: new Client() }))).toContain('an instance of Client');
  });
});

describe('digits without a unit', () => {
  const unusedClient = { evalBuffer() {}, duplicate() {}, on() {}, options: {} };

  beforeEach(() => {
    vi.stubEnv('NODE_ENV', 'production');
    vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  });
  afterEach(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
  });

  it.each([
    ["'1200s'", () => route({ ttl: '1200' })],
    ["'2s'", () => route({ staleIfSlow: ' 2 ' })],
    ["'10s'", () => createCache({ waitTimeout: '10' })],
    ["'5mb'", () => createCache({ maxEntryBytes: '5' })],
    ["'64mb'", () => new Store({ maxBytes: '64' })],
    ["'1.5s'", () => new Store({ ttl: '1m', loadTimeout: '1.5' })],
    ["'30s'", () => fileSnapshot('unused', { saveDelay: '30' })],
    ["'3s'", () => redisTier(unusedClient, { leaseTtl: '3' })],
  ])('get a warning that proposes %s, in production too', (cure, setUp) => {
    setUp();
    expect(warnings()).toEqual([expect.stringContaining(cure)]);
  });

  it('get one warning for each option', () => {
    const cache = createCache();
    for (const ttl of ['60', '90']) expressCache(cache, { ttl, staleIfError: '600' });
    const store = new Store({ maxEntries: 1 });
    for (const ttl of ['30', '40']) store.set('a', 1, { ttl });
    expect(warnings().map((text) => text.split('`')[1])).toEqual([
      "ttl: '60'",
      "staleIfError: '600'",
      "ttl: '30'",
    ]);
  });

  it('get none where they are plausible, or are no duration or size', () => {
    createCache({ maxBytes: '67108864', waitTimeout: '5000', staleIfError: '0', version: '12' });
    new Store({ maxBytes: 1000, loadTimeout: 250 }).set('a', 1, { bytes: '12' });
    expect(warnings()).toEqual([]);
  });
});
