import type { ServerResponse } from 'node:http';
import type { Reply } from '../engine/reply.js';
import { appendStatus } from '../http/cache-status.js';
import { pairsOf } from '../http/content.js';
import { type HeaderMap, type HeaderValue, membersOf } from '../http/headers.js';
import { withVary } from '../http/vary.js';
import { headerTableOf, NOTHING_INHERITED } from './header-table.js';
import { beforeHeadLeaves } from './internals.js';

/** Stored responses have few distinct names, and V8 uses a string that it has seen as a key far more quickly. */
const lowerCaseNames = new Map<string, string>();
const MAX_NAMES = 256;

/** A copy, as strings: Node keeps numbers as they were given, and appends to arrays in place. */
export function headersOf(res: ServerResponse, names: readonly string[] = res.getHeaderNames()): HeaderMap {
  const headers: Record<string, HeaderValue> = Object.create(NOTHING_INHERITED);
  for (const name of names) {
    const value = res.getHeader(name);
    if (value !== undefined) headers[name.toLowerCase()] = textOf(value);
  }
  return headers;
}

export function textOf(value: unknown): HeaderValue {
  return Array.isArray(value) ? value.map(String) : `${value}`;
}

/** Makes the response's headers those of `headers` again. */
export function resetHeaders(res: ServerResponse, headers: HeaderMap): void {
  const current = headersOf(res);
  for (const name in current) {
    // Node would take the removal of `Transfer-Encoding` to forbid chunks.
    if (name in headers || name === 'transfer-encoding') continue;
    // Removing `Date` would otherwise stop Node from sending its own.
    const { sendDate } = res;
    res.removeHeader(name);
    res.sendDate = sendDate;
  }
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined && value !== current[name]) res.setHeader(name, copyOf(value));
  }
}

export function addVary(res: ServerResponse, names: readonly string[]): void {
  if (names.length === 0) return;
  const current = res.getHeader('vary') as HeaderValue | undefined;
  const vary = withVary(current, names);
  if (vary !== current) res.setHeader('Vary', vary);
}

/** Lays a reply's head over the headers that outer middleware has set for this request. */
export function applyReply(res: ServerResponse, reply: Reply, omitted?: string): void {
  if (!applyChecked(res, reply, omitted)) applyEach(res, reply, omitted);
  const { amend } = reply;
  if (!amend) return;
  beforeHeadLeaves(res, () => {
    for (const [name, value] of pairsOf(amend(headersOf(res)))) res.setHeader(name, value);
  });
}

/** Spares Node from checking the same headers on every hit. False, with nothing done, if any would have to be merged. */
function applyChecked(
  res: ServerResponse,
  { headers, edits, age, cacheStatus, source }: Reply,
  omitted?: string,
): boolean {
  const table = source?.isChecked && source.headers === headers && !edits && headerTableOf(res);
  if (!table || !age || !cacheStatus || table.vary) return false;
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i] as string;
    if (name !== omitted) table[lowerCaseOf(name)] = [name, copyOf(headers[i + 1] as HeaderValue)];
  }
  table.age = ['Age', age];
  const upstream = table['cache-status'] as [string, HeaderValue] | undefined;
  table['cache-status'] = ['Cache-Status', appendStatus(upstream?.[1], cacheStatus)];
  return true;
}

function lowerCaseOf(name: string): string {
  let lower = lowerCaseNames.get(name);
  if (lower !== undefined) return lower;
  lower = name.toLowerCase();
  if (lowerCaseNames.size === MAX_NAMES) lowerCaseNames.clear();
  lowerCaseNames.set(name, lower);
  return lower;
}

function applyEach(
  res: ServerResponse,
  { headers, edits, age, cacheStatus, source }: Reply,
  omitted?: string,
): void {
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i] as string;
    const value = headers[i + 1] as HeaderValue;
    if (name === omitted) continue;
    if (name.length === 4 && name.toLowerCase() === 'vary' && res.hasHeader('vary'))
      addVary(res, membersOf(value));
    else res.setHeader(name, copyOf(value));
  }
  // HTTP/2 and wrappers may let through what HTTP/1 must not.
  if (source?.isChecked === false && source.headers === headers && headerTableOf(res))
    source.isChecked = true;
  if (edits) {
    for (const name of edits.removed) res.removeHeader(name);
    for (const [name, value] of pairsOf(edits.appended)) res.setHeader(name, appendedTo(res, name, value));
  }
  if (age !== undefined) res.setHeader('Age', age);
  if (cacheStatus === undefined) return;
  res.setHeader(
    'Cache-Status',
    appendStatus(res.getHeader('cache-status') as HeaderValue | undefined, cacheStatus),
  );
}

/** An addition is more lines, or more text that begins with its separator. */
function appendedTo(res: ServerResponse, name: string, addition: HeaderValue): HeaderValue {
  const own = [res.getHeader(name) ?? []].flat().map(String);
  if (typeof addition !== 'string') return [...own, ...addition];
  return own.length > 0 ? own.join(', ') + addition : addition.slice(1).trimStart();
}

/** Node would let a later `appendHeader` grow the stored array. */
function copyOf(value: HeaderValue): HeaderValue {
  return typeof value === 'string' ? value : [...value];
}
