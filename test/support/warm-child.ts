// A program that warms a page, listens on no port and closes nothing. It prints the report, and must then end.
import { cachedListener } from '../../src/adapters/node.js';
import { createCache } from '../../src/index.js';
import { keepWarm } from '../../src/warm/index.js';

const [mode] = process.argv.slice(2);
const cache = createCache({ waitTimeout: mode === 'times-out' ? '50ms' : '1h', onError: () => {} });
const app = cachedListener(
  cache,
  (_req, res) => {
    if (mode === 'answers') res.end('page');
    if (mode === 'fails') res.writeHead(500).end();
  },
  { ttl: '1m' },
);
const warmer = keepWarm(cache, app, { origin: 'http://shop.test', urls: ['/'], popular: 10 });
console.log(JSON.stringify(mode === 'unawaited' ? {} : await warmer.ready()));
