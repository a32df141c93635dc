import { digest } from './digest.js';
import { type HeaderMap, type HeaderValue, joined, membersOf, namesIn } from './headers.js';

/** Lower-case header names, sorted, each once. */
export type VaryNames = readonly string[];

export const NO_VARY: VaryNames = [];

/** Case and spacing mean nothing in these. Order stays, because frameworks break ties by it. */
const CASELESS_LISTS: readonly string[] = ['accept-charset', 'accept-encoding', 'accept-language'];

/** A variant outlives its request, and should not keep a credential. The list is part of the stored format. */
export const DIGESTED: readonly string[] = [
  'authorization',
  'cookie',
  'x-api-key',
  'x-auth-token',
  'x-access-token',
];

export function varyNames(names: readonly string[]): VaryNames {
  return names.length === 0 ? NO_VARY : [...new Set(names.map((name) => name.toLowerCase()))].sort();
}

/** The same for two requests exactly when they agree on every name (RFC 9111 4.1). Absent is not empty. */
export function variantOf(names: VaryNames, request: HeaderMap): string {
  let variant = '';
  for (const name of names) {
    const value = joined(request[name]);
    variant += value === undefined ? `\n${name}` : `\n${name}:${comparable(name, value)}`;
  }
  return variant;
}

/** `current` with those of `names` that it lacks. */
export function withVary(current: HeaderValue | undefined, names: readonly string[]): string {
  if (current === undefined || (names.length === 1 && current === names[0])) return names.join(', ');
  const present = namesIn(current);
  return [...membersOf(current), ...names.filter((name) => !present.includes(name.toLowerCase()))].join(', ');
}

function comparable(name: string, value: string): string {
  if (CASELESS_LISTS.includes(name)) return membersOf(value.toLowerCase()).join();
  return DIGESTED.includes(name) ? digest(value) : value;
}
