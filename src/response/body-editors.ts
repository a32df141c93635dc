// Outer middleware that wraps `write` or `end` may edit the body, and must then get a hit whole and uncompressed.
// A wrapper counts as such an editor unless it has been marked as harmless.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { steadyShape } from '../support/steady-shape.js';

/** Registered, so that layers loaded through `import` and through `require` know each other's wrappers. */
const HARMLESS: unique symbol = Symbol.for('stillwarm.harmless');

type Wrapper = { [HARMLESS]?: true };
type Installed = ServerResponse & Record<symbol, unknown>;
type MethodName = 'write' | 'end';

/** Marks a wrapper that leaves an encoded body as it is. */
export function harmless<Fn extends object>(wrapper: Fn): Fn {
  (wrapper as Wrapper)[HARMLESS] = true;
  return wrapper;
}

export function mayEditBody(req: IncomingMessage, res: ServerResponse): boolean {
  if (!mayEdit(res, 'write') && !mayEdit(res, 'end')) return false;
  if (hasCompressor(res) || 'sessionStore' in req) markKnownWrappersFromNowOn(res);
  return true;
}

/** Compression middleware gives the response a `flush`, which Node's own lacks. */
export function hasCompressor(res: ServerResponse): boolean {
  return Object.hasOwn(res, 'flush');
}

function mayEdit(res: ServerResponse, name: MethodName): boolean {
  if (!Object.hasOwn(res, name) || res[name] === Object.getPrototypeOf(res)[name]) return false;
  return (res[name] as Wrapper | undefined)?.[HARMLESS] !== true;
}

/**
 * By the time that a request reaches the cache, nothing tells whose wrappers it has. So once an Express app is seen to
 * use compression or express-session, each wrapper of its later responses is judged as it is installed.
 */
function markKnownWrappersFromNowOn(res: ServerResponse): void {
  const prototype = responseOfRootApp(res);
  for (const name of ['write', 'end'] as const) {
    if (!prototype || Object.hasOwn(prototype, name)) continue;
    const installed = Symbol(name);
    const accessor: PropertyDescriptor = {
      configurable: true,
      get(this: ServerResponse) {
        return (this as Installed)[installed] ?? Object.getPrototypeOf(prototype)[name];
      },
      set(this: ServerResponse, wrapper: unknown) {
        if (typeof wrapper === 'function' && isKnownMiddlewareAtWork(this) && !mayEdit(this, name))
          harmless(wrapper);
        if (!Object.hasOwn(this, name)) {
          steadyShape(this, 'sendDate');
          Object.defineProperty(this, name, ownAccessor);
        }
        (this as Installed)[installed] = wrapper;
      },
    };
    const ownAccessor: PropertyDescriptor = { ...accessor, enumerable: true };
    Object.defineProperty(prototype, name, accessor);
  }
}

/**
 * Each wraps between two steps of its own: compression after it sets `res.flush` and before `res.on`, express-session
 * after it sets `req.sessionStore` and before `req.session`.
 */
function isKnownMiddlewareAtWork(res: ServerResponse): boolean {
  const { req = {} } = res;
  if (hasCompressor(res) && !Object.hasOwn(res, 'on')) return true;
  return 'sessionStore' in req && !('session' in req);
}

/** Each Express app has a prototype for its responses, which its sub-apps inherit from. Node's own is left alone. */
function responseOfRootApp(res: ServerResponse): object | undefined {
  let root: object | undefined;
  for (let one = Object.getPrototypeOf(res); one; one = Object.getPrototypeOf(one))
    if (Object.hasOwn(one, 'app')) root = one;
  return root;
}
