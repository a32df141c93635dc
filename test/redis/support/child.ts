// One server of a fleet: `node child <settings as JSON>`. It asks its parent for every body.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { cachedListener } from '../../../src/adapters/node.js';
import { internalsOf } from '../../../src/cache.js';
import { createCache, type PurgeOptions, type PurgeTarget, Store } from '../../../src/index.js';
import { fileSnapshot } from '../../../src/tiers/file.js';
import { type RedisTierOptions, redisTier } from '../../../src/tiers/redis.js';
import { type ClientName, connect } from './clients.js';

export interface Settings {
  client: ClientName;
  ports: number[];
  tier: RedisTierOptions;
  /** With a snapshot's path, `/<page>/<row>` shows a tracked value, which is loaded through the tier. */
  tracked?: { snapshot: string };
}

export type Order =
  | { do: 'purge'; target: PurgeTarget; options: PurgeOptions | undefined }
  | { do: 'delete'; key: string }
  | { do: 'state' }
  | { do: 'reply'; call: number; body: string; headers: Record<string, string> }
  | { do: 'close' };

export interface State {
  position: string | undefined;
  isUp: boolean;
  errors: string[];
}

async function main({ client: name, ports, tier, tracked }: Settings) {
  const { client, close } = await connect(name, ports);
  const errors = new Set<string>();
  const onError = ({ code }: { code: string }) => void errors.add(code);
  const remote = redisTier(client, { ...tier, onError });
  const cache = createCache({
    remote,
    waitTimeout: '1m',
    onError,
    ...(tracked && { autoTags: true, persist: fileSnapshot(tracked.snapshot) }),
  });
  const link = internalsOf(cache).remote;
  const replies: ((reply: Order & { do: 'reply' }) => void)[] = [];

  const ask = (url = '', headers = {}) =>
    new Promise<Order & { do: 'reply' }>((resolve) =>
      process.send?.({ call: replies.push(resolve) - 1, url, headers }),
    );

  /** As with Knex and Drizzle, nothing happens, tagging included, until `then` is called. */
  const lazyQuery = (row: string): PromiseLike<string> => ({
    // biome-ignore lint/suspicious/noThenProperty: a lazy query is a thenable.
    then(resolve, reject) {
      cache.tag(`table:${row}`);
      return remote.fetch(row, async () => (await ask(row)).body, { ttl: '1h' }).then(resolve, reject);
    },
  });
  const rows = tracked && cache.track('row', new Store({ maxEntries: 100, ttl: '1h', loader: lazyQuery }));

  const server = createServer(
    cachedListener(
      cache,
      async ({ url, headers }, res) => {
        if (rows) return void res.end(await rows.fetch(`${url?.split('/')[2]}`));
        const reply = await ask(url, headers);
        res.writeHead(200, reply.headers).end(reply.body);
      },
      { ttl: '1h', scope: ({ headers }) => headers.authorization },
    ),
  );

  async function obey(order: Order): Promise<unknown> {
    if (order.do === 'reply') return void replies[order.call]?.(order);
    if (order.do === 'purge') return cache.purge(order.target, order.options).catch(({ code }) => code);
    if (order.do === 'delete') return remote.delete(order.key).catch(({ code }) => code);
    if (order.do === 'state') return { position: link?.position, isUp: link?.isUp, errors: [...errors] };
    await remote.set('key', 'value', { ttl: '1m' }).catch(() => {});
    server.close().closeAllConnections();
    await cache.close();
    await close();
    process.channel?.unref();
    return undefined;
  }

  process.on('message', async ({ id, order }: { id: number; order: Order }) => {
    process.send?.({ id, result: await obey(order) });
  });
  process.once('disconnect', () => process.exit(1));
  await Promise.all([cache.ready(), once(server.listen(0, '127.0.0.1'), 'listening')]);
  process.send?.({ port: (server.address() as AddressInfo).port });
}

void main(JSON.parse(process.argv[2] ?? ''));
