// `npm start`: serves the demo API on a free loopback port and takes the tour.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { createCache } from 'stillwarm';
import { keepWarm } from 'stillwarm/warm';
import { createApi } from './api.js';
import { Client } from './client.js';
import { tour } from './tour.js';
import { sendTraffic, TRAFFIC_MINUTES } from './traffic.js';
import { LATENCY_MS } from './upstream.js';

const { values: flags } = parseArgs({ options: { serve: { type: 'boolean' } } });

const cache = createCache({ maxBytes: '8mb', staleIfError: '1h' });
const app = createApi(cache);
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
await keepWarm(cache, app, { origin, urls: ['/products/7'] }).ready();

console.log(`An Express API on ${origin}, with an upstream that takes ${LATENCY_MS} ms.`);
console.log('Each answer shows its status, body and Cache-Status header.');
await tour(new Client(origin));

if (flags.serve) {
  console.log(`\nStill serving; Ctrl-C stops it. Try: curl -i ${origin}/products/3`);
  console.log(`Watch ${origin}/inspector and ${origin}/metrics`);
  console.log(
    `Traffic comes for ${TRAFFIC_MINUTES} minutes. Some of it has a cookie, so expect one hint about that.`,
  );
  await sendTraffic(origin);
} else {
  console.log('\nTo keep it serving, with the inspector: npm start -- --serve');
  server.close();
}
