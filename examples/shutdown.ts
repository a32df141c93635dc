// Run with `npx tsx examples/shutdown.ts cache.snapshot` and `curl -i` /report. Press Ctrl-C and run it
// again: the first request is a hit.
import type { AddressInfo } from 'node:net';
import express from 'express';
import { createCache } from 'stillwarm';
import { expressCache } from 'stillwarm/express';
import { fileSnapshot } from 'stillwarm/file';

const GRACE_MS = 5000;

const cache = createCache({ persist: fileSnapshot(process.argv[2] ?? 'cache.snapshot'), version: '1.0.0' });
const app = express();

app.get('/report', expressCache(cache, { ttl: '1h' }), (_req, res) => {
  res.json({ renderedAt: new Date() });
});

// Optional: without it, the first requests are misses while the snapshot loads.
await cache.ready();

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});

let closing = false;

// The server closes first, so that the last save has every response and every purge.
async function shutDown(): Promise<void> {
  if (closing) return; // A signal can come twice.
  closing = true;
  setTimeout(() => server.closeAllConnections(), GRACE_MS).unref();
  await new Promise((resolve) => server.close(resolve));
  await cache.close();
  process.exit();
}

// pm2 and Ctrl-C send SIGINT, and nodemon sends SIGUSR2.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGUSR2']) process.on(signal, shutDown);
