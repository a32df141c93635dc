import { randomBytes } from 'node:crypto';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Cache, CacheOptions } from 'stillwarm';
import type { MemoryClient } from './client.js';

export interface MemoryCase {
  readonly name: string;
  readonly maxBytes: number;
  readonly policy?: CacheOptions['policy'];
  readonly dryRun?: boolean;
  readonly handler: RequestListener;
  readonly step: (client: MemoryClient, i: number, cache: Cache) => Promise<unknown>;
  /** Default: as many as it takes to turn the cache over ten times. */
  readonly steps?: number;
  /** It stores next to nothing, so only the ceiling applies. */
  readonly isFlood?: boolean;
}

const MB = 2 ** 20;
const FLOOD_STEPS = 40_000;
const POLICIES = ['lru', 'fifo', 'lfu', 'mru', '2q', 's3-fifo', 'gdsf'] as const;

/** Sets the headers that `res.json` does in Express. Hex text compresses to about half. */
function json(bytes: number, more?: (req: IncomingMessage) => Record<string, string>): RequestListener {
  const body = Buffer.from(`"${randomBytes(bytes / 2 - 1).toString('hex')}"`);
  let serial = 0;
  return (req: IncomingMessage, res: ServerResponse): void => {
    res.setHeader('Content-Type', 'application/json; charset=utf-8');
    res.setHeader('Content-Length', body.length);
    res.setHeader('ETag', `W/"${String(serial++).padStart(30, '0')}"`);
    for (const [name, value] of Object.entries(more?.(req) ?? {})) res.setHeader(name, value);
    res.end(body);
  };
}

const product = (client: MemoryClient, i: number): Promise<void> => client.get(`/products/${i}`);
const tagged = json(20, (req) => ({ 'Cache-Tag': `page:${req.url}` }));
const varying = json(20, () => ({ Vary: 'X-Device' }));
const small = { maxBytes: 4 * MB, handler: json(20), step: product };
const dry = { ...small, dryRun: true, steps: FLOOD_STEPS, isFlood: true };

export const CASES: readonly MemoryCase[] = [
  { ...small, name: '20-byte bodies' },
  { name: '10 kB bodies', maxBytes: 16 * MB, handler: json(10 * 1024), step: product },
  { name: '1 MB bodies', maxBytes: 64 * MB, handler: json(MB), step: product },
  { ...small, name: 'A million 20-byte bodies', maxBytes: 64 * MB, steps: 1_000_000 },
  { ...small, name: 'A unique query', step: (client, i) => client.get(`/search?q=winter+boots&page=${i}`) },
  { ...small, name: 'A unique deep path', step: (client, i) => client.get(`/users/${i}/orders/latest`) },
  { ...small, name: 'A unique tag', handler: tagged },
  {
    ...small,
    name: 'A unique `Vary` value, 16 to a URL',
    handler: varying,
    step: (client, i) => client.get(`/products/${i >> 4}`, { 'x-device': `device-number-${i}` }),
  },
  {
    ...small,
    name: 'A unique `Vary` value, all on one URL',
    handler: varying,
    step: (client, i) => client.get('/products', { 'x-device': `device-number-${i}` }),
    steps: FLOOD_STEPS / 2,
    isFlood: true,
  },
  {
    name: '2 kB bodies with gzip and brotli copies',
    maxBytes: 4 * MB,
    handler: json(2048),
    step: async (client, i) => {
      for (const coding of ['identity', 'gzip', 'br']) {
        await client.get(`/products/${i}`, { 'accept-encoding': coding });
      }
    },
  },
  ...POLICIES.map(
    (policy): MemoryCase => ({
      ...small,
      name: `Policy \`${policy}\`, 20-byte bodies`,
      policy,
      step: async (client, i) => {
        await product(client, i);
        // Some hits, so that the queues and counts for entries used twice fill too.
        if (i % 4 === 0) await product(client, i >> 1);
      },
    }),
  ),
  {
    ...small,
    name: 'A flood of uncacheable URLs',
    handler: json(20, () => ({ 'Cache-Control': 'no-store' })),
    steps: FLOOD_STEPS,
    isFlood: true,
  },
  {
    ...small,
    name: 'A flood of purges, on a full cache',
    handler: tagged,
    step: async (client, i, cache) => {
      if (i % 4 === 0) await product(client, i);
      await cache.purge({ url: `/gone/${i}` });
      await cache.purge({ tag: `gone:${i}` });
      await cache.purge({ prefix: `/gone/${i}` }, { soft: true });
    },
    steps: FLOOD_STEPS,
    isFlood: true,
  },
  { ...dry, name: 'A dry run of unique URLs' },
  { ...dry, name: 'A dry run of deep paths', step: (client, i) => client.get(`/${i}${'/a'.repeat(40)}`) },
  {
    ...dry,
    name: 'A dry run of pages that change, for many senders',
    handler: (req, res) => void res.end(`${req.headers['x-device']}`),
    step: (client, i) =>
      client.get(`/products/${i >> 3}`, { 'x-device': `${i % 3}`, ...(i % 2 && { cookie: `session=${i}` }) }),
  },
];
