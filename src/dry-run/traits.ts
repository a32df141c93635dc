import { type HeaderMap, joined } from '../http/headers.js';
import { nameOf } from '../http/names.js';
import { fnv } from '../support/strings.js';

/** A request's headers and cookies: the hash of each name, followed by that of its value. */
export type Traits = readonly number[];

const MAX_TRAITS = 64;
const NAME = /^[\w.~$%!-]{1,64}$/;

/** These are about the connection, the client's own copy or the one request, so that no `vary` could be the cure. */
const NEVER_A_CAUSE =
  /^(cookie|connection|content-length|range|if-.*|date|.*request-(id|start)|.*correlation-id|.*trace.*|(x-)?b3.*|baggage|cf-ray|x-amz-cf-id)$/;

/** The cookie's name, if this trait is a cookie. */
export function cookieIn(trait: string): string | undefined {
  return /^cookie:(.*)/.exec(trait)?.[1];
}

export function cookiesOf(request: HeaderMap): [name: string, cookie: string][] {
  const cookies = joined(request.cookie)?.split(';', MAX_TRAITS) ?? [];
  return cookies.map((cookie) => [nameOf(cookie).trim(), cookie.trim()]);
}

/** `names` is given the text of each name, by its hash. */
export function traitsOf(request: HeaderMap, names?: Map<number, string>): Traits {
  const traits: number[] = [];
  const add = (name: string, value: string): void => {
    if (traits.length === MAX_TRAITS * 2) return;
    const id = fnv(name);
    traits.push(id, fnv(value));
    names?.set(id, name);
  };
  for (const name in request) {
    const value = joined(request[name]);
    if (value !== undefined && NAME.test(name) && !NEVER_A_CAUSE.test(name)) add(name, value);
  }
  for (const [name, cookie] of cookiesOf(request))
    if (NAME.test(name) && cookie.includes('=')) add(`cookie:${name}`, cookie);
  // A copy has no spare room.
  return traits.slice();
}

export function valueIn(traits: Traits, id: number): number | undefined {
  for (let i = 0; i < traits.length; i += 2) if (traits[i] === id) return traits[i + 1];
  return undefined;
}

/** The names that one request has and the other lacks, or that have different values. */
export function differences(a: Traits, b: Traits): Set<number> {
  const ids = [...a, ...b].filter((_, i) => i % 2 === 0);
  return new Set(ids.filter((id) => valueIn(a, id) !== valueIn(b, id)));
}
