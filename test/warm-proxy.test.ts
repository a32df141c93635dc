import express from 'express';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../src/adapters/express.js';
import { cachedListener } from '../src/adapters/node.js';
import { createCache } from '../src/index.js';
import { keepWarm } from '../src/warm/index.js';
import { contract } from './support/index.js';

const headers = { 'x-forwarded-proto': 'https' };

function warmBehind(trust, options) {
  const cache = createCache();
  onTestFinished(() => cache.close());
  const seen: unknown[] = [];
  const app = express().set('trust proxy', trust);
  app.get('/', expressCache(cache, { ttl: '1m' }), (req, res) => {
    seen.push(req.protocol, req.ip);
    res.send('page');
  });
  return { seen, warmer: keepWarm(cache, app, { origin: 'http://shop.example', urls: ['/'], ...options }) };
}

it.each([{ headers }, { proxyAddress: '10.0.0.1' }])(
  'refuses to play an untrusted proxy with %j',
  (options) => {
    expect(() => warmBehind('loopback', options)).toThrow(/`proxyAddress`.*`trust proxy`/);
  },
);

it.each([
  ['loopback', { headers, proxyAddress: '127.0.0.1' }, 'https'],
  ['loopback', {}, 'http'],
  [1, { headers }, 'https'],
  [true, { headers }, 'https'],
  [false, { headers }, 'http'],
])('warms under a `trust proxy` of %j with %j', async (trust, options, protocol) => {
  const { seen, warmer } = warmBehind(trust, options);
  await warmer.ready();
  expect(seen).toEqual([protocol, '192.0.2.1']);
});

it('checks the app inside a wrapped listener', () => {
  const cache = createCache();
  const listener = cachedListener(cache, express().set('trust proxy', 'loopback'));
  expect(() => keepWarm(cache, listener, { origin: 'http://shop.example', popular: 1, headers })).toThrow(
    /`trust proxy`/,
  );
});

contract('the key warning', (serve) => {
  it('is not spent on a variant that `popular` warms', async () => {
    const site = await serve({ route: { ttl: '1m', vary: 'accept-language' } });
    const warmer = keepWarm(site.cache, site.listener, { origin: site.origin, urls: ['/'], popular: 5 });
    onTestFinished(warmer.close);
    await warmer.ready();
    await site.get('/', { 'accept-language': 'fr' });
    await site.get('/', headers);
    expect(process.emitWarning).toHaveBeenCalledWith(
      expect.stringMatching(/x-forwarded-proto.*`proxyAddress`/),
      expect.objectContaining({ code: 'STILLWARM_WARM_KEY' }),
    );
  });
});
