import { unescaped } from '../../http/names.js';
import { pathOf } from '../../http/query.js';

// As much of Express's router as the search for a route needs. Versions 4 and 5 agree on it.
interface ExpressRoute {
  readonly path?: unknown;
}

interface Match {
  readonly path: string;
  readonly params: Record<string, unknown>;
}

interface Layer extends Match {
  readonly route?: ExpressRoute;
  readonly handle?: Partial<Router>;
  /** Older versions return true, and keep the match on the layer. */
  match(path: string): Match | boolean;
}

interface Router {
  readonly stack: readonly Layer[];
}

interface ExpressRequest {
  readonly route?: ExpressRoute;
  readonly baseUrl?: string;
  readonly url: string;
  readonly app?: { readonly _router?: Router; readonly router?: Router; path?(): string };
}

interface KoaContext {
  readonly _matchedRoute?: unknown;
  readonly mountPath?: unknown;
}

interface Known {
  /** The `baseUrl` and the full pattern of the route's latest request. */
  readonly baseUrl: string;
  readonly pattern: string;
  readonly mounts: Set<string>;
}

/** A route with more is under a mount that matches anything, such as a regular expression. */
const MAX_MOUNTS = 4;

const latest = new WeakMap<ExpressRoute, Known>();

/** The pattern of the route that a `req` or `ctx` has reached so far, such as `/products/:id`. */
export function patternOf(context: unknown): string | undefined {
  const { _matchedRoute: koaRoute, mountPath, route } = context as KoaContext & ExpressRequest;
  if (koaRoute) return join(typeof mountPath === 'string' ? mountPath : '', `${koaRoute}`);
  try {
    return route?.path ? expressPattern(context as ExpressRequest, route) : undefined;
  } catch {
    // The router's layers are private, and a label is not worth a response.
    return `${route?.path}`;
  }
}

/** `baseUrl` will not do for the mounts: it holds their parameters' values, and an error on its way out clears it. */
function expressPattern({ app, baseUrl = '', url }: ExpressRequest, route: ExpressRoute): string {
  const known = latest.get(route);
  if (known?.baseUrl === baseUrl) return known.pattern;
  const appPath = join(app?.path?.() ?? '', '');
  const below = `${baseUrl}${pathOf(url)}`.split('/').slice(appPath.split('/').length);
  const mounts = mountsOf(route, app?._router ?? app?.router, `/${below.join('/')}`);
  if (mounts === undefined) return known?.pattern ?? `${route.path}`;
  const all = known?.mounts ?? new Set<string>();
  if (all.size < MAX_MOUNTS) all.add(appPath + mounts);
  const pattern = join(all.has(appPath + mounts) ? appPath + mounts : '/*', `${route.path}`);
  latest.set(route, { baseUrl, pattern, mounts: all });
  return pattern;
}

function mountsOf(
  route: ExpressRoute,
  router: Partial<Router> | undefined,
  path: string,
): string | undefined {
  for (const layer of router?.stack ?? []) {
    if (layer.route === route) return '';
    const mount = layer.handle?.stack && matched(layer, path);
    const inner = mount && mountsOf(route, layer.handle, path.slice(mount.path.length) || '/');
    if (mount && inner !== undefined) return withNames(mount) + inner;
  }
  return undefined;
}

function matched(layer: Layer, path: string): Match | undefined {
  const copy: Layer = Object.create(layer);
  const match = copy.match(path);
  return match === true ? copy : match || undefined;
}

/** From the end, where parameters mostly stand: `/shops/shops` is `/shops/:shop`. */
function withNames({ path, params }: Match): string {
  const segments = path.replace(/\/$/, '').split('/').map(unescaped);
  const named = segments.map((segment) => segment.toLowerCase());
  let end = segments.length;
  for (const [name, value] of Object.entries(params).reverse()) {
    const at = segments.slice(0, end).findLastIndex((segment) => segment.includes(`${value}`));
    if (value === undefined) continue;
    // A wildcard, over several segments.
    if (at < 0) return '/*';
    named[at] = segments[at] === value ? `:${name}` : '*';
    end = at;
  }
  return named.join('/');
}

function join(mount: string, pattern: string): string {
  const prefix = mount.replace(/\/+/g, '/').replace(/\/$/, '');
  return prefix !== '' && pattern === '/' ? prefix : prefix + pattern;
}
