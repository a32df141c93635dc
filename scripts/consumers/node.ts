import assert from 'node:assert/strict';
import type { RequestListener } from 'node:http';
import { type Cache, type CacheOptions, createCache } from 'stillwarm';
import { fileSnapshot } from 'stillwarm/file';
import { inspector, metricsText } from 'stillwarm/inspect';
import { cachedListener } from 'stillwarm/node';
import { redisTier } from 'stillwarm/redis';
import { Store } from 'stillwarm/store';
import { keepWarm, type WarmReport } from 'stillwarm/warm';
import { expectHit } from './expect-hit.js';

const store = new Store<string, number>({ maxEntries: 1 });
store.set('answer', 42);
assert.equal(store.get('answer'), 42);

const options: CacheOptions = { maxBytes: '1mb' };
const cache: Cache = createCache(options);

// @ts-expect-error Compiles only if the types were lost on the way.
assert.throws(() => createCache({ maxBites: '1mb' }));

assert.match(metricsText(cache), /^stillwarm_max_bytes 1048576$/m);
inspector(cache, { authorize: (req) => req.socket.remoteAddress === '127.0.0.1' }) satisfies RequestListener;
fileSnapshot('cache.snapshot') satisfies CacheOptions['persist'];

// @ts-expect-error It takes a client, and loads without one installed.
assert.throws(() => redisTier('a URL'), { code: 'ERR_STILLWARM_INVALID_OPTION' });

const listener = cachedListener(cache, (_req, res) => res.end('hello'), { ttl: '1m' });

// @ts-expect-error It needs an origin.
assert.throws(() => keepWarm(cache, listener, { urls: ['/'] }), { code: 'ERR_STILLWARM_INVALID_OPTION' });

const warmer = keepWarm(cache, listener, { origin: 'http://shop.example', urls: ['/'] });
void warmer.ready().then(async (report: WarmReport) => {
  assert.deepEqual(report, { stored: 1, notStored: [] });
  await warmer.close();
  expectHit(listener);
});
