import type { IncomingHttpHeaders, RequestListener } from 'node:http';
import koaCors from '@koa/cors';
import cors from 'cors';
import { expect, onTestFinished, vi } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { koaCache } from '../../src/adapters/koa.js';
import { cachedListener } from '../../src/adapters/node.js';
import { type InspectorOptions, inspector } from '../../src/inspect/index.js';
import type { EntryPage, Summary, UncachedGroup } from '../../src/inspect/views.js';
import type { Adapter, Cache } from '../support/adapters.js';
import {
  adapters,
  expressVersions,
  koaVersions,
  listen,
  type SiteOptions,
  startSite,
} from '../support/index.js';
import type { RequestHeaders } from '../support/server.js';

export interface Mounting extends InspectorOptions<{ headers: IncomingHttpHeaders; url?: string }> {
  path: string;
  /** Puts CORS that allows everything, and a cache layer that stores all it can, in front. */
  isBehindAll: boolean;
}

export interface Host {
  name: string;
  mount(cache: Cache, mounting: Mounting): RequestListener;
}

const ANY_ORIGIN = { origin: true, credentials: true };
const STORE_ALL = { ttl: '1h', sameForEveryone: true, statuses: [200, 400, 403, 405] } as const;

export const NODE_HOST: Host = {
  name: 'node:http',
  mount(cache, { authorize, isBehindAll }) {
    const inspect = inspector(cache, { authorize });
    if (!isBehindAll) return inspect;
    const [allow, listener] = [cors(ANY_ORIGIN), cachedListener(cache, inspect, STORE_ALL)];
    return (req, res) => allow(req, res, () => listener(req, res));
  },
};

export const HOSTS: Host[] = [
  ...expressVersions.map(
    ({ name, express }): Host => ({
      name,
      mount(cache, { authorize, path, isBehindAll }) {
        const app = express();
        if (isBehindAll) app.use(cors(ANY_ORIGIN), expressCache(cache, STORE_ALL));
        return app.use(path, inspector(cache, { authorize }));
      },
    }),
  ),
  ...koaVersions.map(
    ({ name, Koa }): Host => ({
      name,
      mount(cache, { authorize, path, isBehindAll }) {
        const app = new Koa();
        const inspect = inspector(cache, { authorize });
        if (isBehindAll) app.use(koaCors({ credentials: true })).use(koaCache(cache, STORE_ALL));
        return app.use((ctx, next) => (ctx.path.startsWith(path) ? inspect(ctx, next) : next())).callback();
      },
    }),
  ),
  NODE_HOST,
];

export const PURGE_HEADER = { 'x-stillwarm-purge': '1' };

/** Serves an inspector of `cache` on a port of its own, until the test ends. */
export async function serveInspector(cache: Cache, mounting: Partial<Mounting> = {}, host = NODE_HOST) {
  const { path = '/inspector', authorize = () => true, isBehindAll = false } = mounting;
  const server = await listen(host.mount(cache, { path, authorize, isBehindAll }));
  onTestFinished(server.stop);

  async function view<T>(name: string, query: Record<string, string> = {}): Promise<T> {
    const { status, body } = await server.get(`${path}?${new URLSearchParams({ view: name, ...query })}`);
    expect(status, body).toBe(200);
    return JSON.parse(body);
  }

  return {
    ...server,
    url: server.origin + path,
    ask: (query: string, headers?: RequestHeaders) => server.get(`${path}?${query}`, headers),
    purge: (query: string, headers: RequestHeaders = PURGE_HEADER) =>
      server.send(`${path}?view=purge&${query}`, { method: 'POST', headers }),
    summary: () => view<Summary>('summary'),
    entries: (query?: Record<string, string>) => view<EntryPage>('entries', query),
    uncached: (search = '') => view<UncachedGroup[]>('uncached', { search }),
  };
}

/** A site, and an inspector of its cache. */
export async function inspected(options?: SiteOptions, mounting?: Partial<Mounting>, host?: Host) {
  const hints = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => hints.mockRestore());
  const site = await startSite(adapters.at(-1) as Adapter, options);
  onTestFinished(site.stop);
  return { site, admin: await serveInspector(site.cache, mounting, host) };
}
