// The peers have a folder of their own: a package.json in bench/ itself would stop `stillwarm` resolving there.
import type { RequestListener } from 'node:http';
import { createRequire } from 'node:module';
import type { RequestHandler } from 'express';
import type { Middleware } from 'koa';

export interface LruCache<V> {
  get(key: string): V | undefined;
  set(key: string, value: V, options?: { size: number }): unknown;
}

type Body = ConstructorParameters<typeof Response>[0];

/** Only what the benchmark calls, so that the type check needs no peer installed. */
interface Peers {
  apicache: { middleware(duration: string): RequestHandler };
  'koa-cash': (
    options: Pick<LruCache<object>, 'get'> & { set(key: string, value: object): unknown },
  ) => Middleware;
  'lru-cache': { LRUCache: new <V>(options: { max: number; maxSize?: number; ttl: number }) => LruCache<V> };
  ocache: {
    defineCachedHandler(
      handler: () => Promise<Response>,
      options: { maxAge: number; createResponse(body: Body, init: ResponseInit): Response },
    ): (event: { req: Request }) => Promise<Response>;
  };
  srvx: {
    FastResponse: typeof Response;
    toNodeHandler(fetch: (req: Request) => Promise<Response>): RequestListener;
  };
}

const require = createRequire(new URL('../peers/', import.meta.url));

export function peer<Name extends keyof Peers>(name: Name): Peers[Name] {
  try {
    // By path, because the root's tools bring an lru-cache of their own.
    require.resolve(`./node_modules/${name}/package.json`);
  } catch (cause) {
    throw new Error(`${name} is not installed. Run: npm run bench:install`, { cause });
  }
  return require(name);
}
