import type { Content, Produced } from '../engine/steps.js';
import { FIXED_HEADERS } from './conditionals.js';
import { type HeaderList, type HeaderMap, type HeaderValue, membersOf } from './headers.js';
import { withVary } from './vary.js';

/** Statuses whose responses have no body, and no length to declare. */
export const BODILESS_STATUSES: ReadonlySet<number> = new Set([204, 304]);

export function* pairsOf(list: HeaderList): Iterable<[name: string, value: HeaderValue]> {
  for (let i = 0; i < list.length; i += 2) yield [list[i] as string, list[i + 1] as HeaderValue];
}

export function mapOf(list: HeaderList): HeaderMap {
  const map: Record<string, HeaderValue> = Object.create(null);
  for (let i = 0; i < list.length; i += 2)
    map[(list[i] as string).toLowerCase()] = list[i + 1] as HeaderValue;
  return map;
}

export function filterHeaders(list: HeaderList, keep: (lowerName: string) => boolean): HeaderList {
  const kept: HeaderList = [];
  for (let i = 0; i < list.length; i += 2) {
    const name = list[i] as string;
    if (keep(name.toLowerCase())) kept.push(name, list[i + 1] as HeaderValue);
  }
  return kept;
}

export function withHeader(list: HeaderList, name: string, value: HeaderValue): HeaderList {
  const lowerName = name.toLowerCase();
  return [...filterHeaders(list, (other) => other !== lowerName), name, value];
}

/** The response that the handler would have made in place of its 304 (RFC 9111 3.2). */
export function freshened(stored: Content, notModified: Produced): Produced {
  const updates = filterHeaders(notModified.content().headers, (name) => !FIXED_HEADERS.has(name));
  const updated = mapOf(updates);
  let headers = [
    ...filterHeaders(stored.headers, (name) => !(name in updated) && name !== 'date'),
    ...updates,
  ];
  // A 304 often skips the code that set `Vary`. The body depends on those headers all the same.
  const vary = withVary(mapOf(stored.headers).vary, membersOf(notModified.headers.vary));
  if (vary !== '') headers = withHeader(headers, 'Vary', vary);

  const { status, statusMessage, edits } = stored;
  const others = Object.entries(notModified.headers).filter(([name]) => !FIXED_HEADERS.has(name));
  return {
    status,
    headers: { ...Object.fromEntries(others), ...mapOf(headers) },
    outer: notModified.outer,
    content: () => ({ status, statusMessage, headers, edits }),
  };
}
