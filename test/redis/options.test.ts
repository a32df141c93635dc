import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { describe, expect, it } from 'vitest';
import { createCache } from '../../src/index.js';
import { redisTier } from '../../src/tiers/redis.js';

// Nothing connects this client, so these tests need no server.
const client = createClient();

const invalid = (name: string) =>
  expect.objectContaining({ code: 'ERR_STILLWARM_INVALID_OPTION', message: expect.stringContaining(name) });

describe('the options of redisTier', () => {
  it.for([
    ['prefix', ''],
    ['prefix', '{app}:'],
    ['prefix', 7],
    ['timeout', 0],
    ['timeout', -1],
    ['timeout', 'soon'],
    ['timeout', Infinity],
    ['leaseTtl', Number.NaN],
    ['leaseTtl', '0s'],
    ['onError', 'log'],
    ['keyPrefix', 'app:'],
  ] as const)('refuse %s: %s', ([name, value]) => {
    expect(() => redisTier(client, { [name]: value })).toThrow(invalid(name));
  });

  it.for([
    undefined,
    null,
    Redis,
    'redis://:secret@cache.test',
    { password: 'secret' },
    Promise.resolve(client),
  ])('refuse what is no client, and do not quote it (%#)', (value) => {
    expect(() => redisTier(value as never)).toThrow(invalid('client'));
    expect(() => redisTier(value as never)).not.toThrow('secret');
  });

  it('refuse a bare client as `remote`', () => {
    expect(() => createCache({ remote: client as never })).toThrow(invalid('redisTier'));
  });

  it('refuse a bad key, loader or lifetime for a value', async () => {
    const tier = redisTier(client, { timeout: '100ms', prefix: undefined });
    await expect(tier.get(7 as never)).rejects.toEqual(invalid('key'));
    await expect(tier.delete(undefined as never)).rejects.toEqual(invalid('key'));
    await expect(tier.set('key', 1, undefined as never)).rejects.toEqual(invalid('ttl'));
    await expect(tier.set('key', 1, { ttl: -1 })).rejects.toEqual(invalid('ttl'));
    await expect(tier.set('key', 1, { ttl: 1, tags: [] } as never)).rejects.toEqual(invalid('tags'));
    await expect(tier.fetch('key', 'load' as never, { ttl: 1 })).rejects.toEqual(invalid('loader'));
  });
});
