import type { HeaderList, HeaderMap, HeaderValue } from './headers.js';

/** What downstream code did to headers that outer middleware had set, other than replace them. */
export interface HeaderEdits {
  readonly appended: HeaderList;
  readonly removed: readonly string[];
}

/** The head of a response as it was made downstream of the cache. */
export interface Content {
  readonly status: number;
  readonly statusMessage: string | undefined;
  readonly headers: HeaderList;
  readonly edits: HeaderEdits | undefined;
}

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
