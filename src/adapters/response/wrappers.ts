// Outer middleware that wraps `write` or `end` may edit the body, and must then get a hit whole and uncompressed.
// A wrapper counts as such an editor unless it has been marked as harmless.
import type { IncomingMessage, ServerResponse } from 'node:http';

/** Registered, so that layers loaded through `import` and through `require` know each other's wrappers. */
const HARMLESS: unique symbol = Symbol.for('stillwarm.harmless');

type Wrapper = { [HARMLESS]?: true };

/** Marks a wrapper that leaves an encoded body as it is. */
export function harmless<Fn extends object>(wrapper: Fn): Fn {
  (wrapper as Wrapper)[HARMLESS] = true;
  return wrapper;
}

export function mayEditBody(req: IncomingMessage, res: ServerResponse): boolean {
  if (!mayEdit(res, 'write') && !mayEdit(res, 'end')) return false;
  markKnownWrappersFromNowOn(req, res);
  return true;
}

/** Compression middleware gives the response a `flush`, which Node's own lacks. */
export function hasCompressor(res: ServerResponse): boolean {
  return Object.hasOwn(res, 'flush');
}

function mayEdit(res: ServerResponse, name: 'write' | 'end'): boolean {
  if (!Object.hasOwn(res, name) || res[name] === Object.getPrototypeOf(res)[name]) return false;
  return (res[name] as Wrapper)[HARMLESS] !== true;
}

/**
 * By the time that a request reaches the cache, nothing tells whose wrapper is on top. So once an app is seen to use
 * compression or express-session, their wrappers are marked as they are installed: right after them, compression sets
 * `res.on` and express-session sets `req.session`.
 */
function markKnownWrappersFromNowOn(req: IncomingMessage, res: ServerResponse): void {
  if (hasCompressor(res))
    onAssignment(res, 'on', (one) => hasCompressor(one) && markOwn(one, 'write', 'end'));
  if ('sessionStore' in req)
    onAssignment(req, 'session', (one) => 'sessionStore' in one && markOwn(Reflect.get(one, 'res'), 'end'));
}

function markOwn(res: ServerResponse, ...names: ('write' | 'end')[]): void {
  for (const name of names) if (Object.hasOwn(res, name)) harmless(res[name]);
}

/** Hears of it for every later request or response of the same Express app. Node's own prototypes are left alone. */
function onAssignment<T extends object>(sample: T, name: string, listener: (target: T) => void): void {
  const prototype = prototypeOfRootApp(sample);
  if (!prototype || Object.hasOwn(prototype, name)) return;
  Object.defineProperty(prototype, name, {
    configurable: true,
    get() {
      return Reflect.get(Object.getPrototypeOf(prototype), name, this);
    },
    set(this: T, value: unknown) {
      Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
      listener(this);
    },
  });
}

/** Each Express app has a prototype for its requests and one for its responses, which its sub-apps inherit from. */
function prototypeOfRootApp(sample: object): object | undefined {
  let root: object | undefined;
  for (let one = Object.getPrototypeOf(sample); one; one = Object.getPrototypeOf(one))
    if (Object.hasOwn(one, 'app')) root = one;
  return root;
}
