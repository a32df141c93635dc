import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Content, Produced, Reply } from '../../engine/steps.js';
import { appendStatus } from '../../http/cache-status.js';
import { pairsOf } from '../../http/content.js';
import { type HeaderList, type HeaderMap, type HeaderValue, linesOf, membersOf } from '../../http/headers.js';
import { withVary } from '../../http/vary.js';
import { protectFileName } from './disposition.js';

/** Node has had this on every outgoing message since v15; its types give it to requests only. HTTP/2 lacks it. */
type WithRawNames = ServerResponse & { getRawHeaderNames?(): string[] };

/** Unlike an object without a prototype, one with this stays in V8's fast form. */
const NOTHING_INHERITED: object = Object.create(null);

/** A copy, as strings: Node keeps numbers as they were given, and appends to arrays in place. */
export function headersOf(res: ServerResponse): HeaderMap {
  const headers: Record<string, HeaderValue> = Object.create(NOTHING_INHERITED);
  for (const name of res.getHeaderNames()) {
    const value = res.getHeader(name);
    headers[name] = Array.isArray(value) ? value.map(String) : `${value}`;
  }
  return headers;
}

/** Makes the response's headers those of `headers` again. */
export function resetHeaders(res: ServerResponse, headers: HeaderMap): void {
  const current = headersOf(res);
  for (const name in current) {
    if (name in headers) continue;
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
  if (names.length > 0)
    res.setHeader('Vary', withVary(res.getHeader('vary') as HeaderValue | undefined, names));
}

/** The head as it stands. `outer` is what the response had when the request reached the cache. */
export function producedBy(
  res: ServerResponse,
  outer: HeaderMap,
  status: number,
  thrown?: unknown,
): Produced {
  const headers = headersOf(res);
  return { status, headers, outer, thrown, content: () => downstreamContent(res, status, headers, outer) };
}

/** Lays a reply's head over the headers that outer middleware has set for this request. */
export function applyReply(
  res: ServerResponse,
  { headers, edits, age, cacheStatus }: Reply,
  omitted?: string,
): void {
  protectFileName(res, headers);
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i] as string;
    const value = headers[i + 1] as HeaderValue;
    if (name === omitted) continue;
    if (name.length === 4 && name.toLowerCase() === 'vary' && res.hasHeader('vary'))
      addVary(res, membersOf(value));
    else res.setHeader(name, copyOf(value));
  }
  if (edits) {
    for (const name of edits.removed) res.removeHeader(name);
    for (const [name, value] of pairsOf(edits.appended)) res.setHeader(name, appendedTo(res, name, value));
  }
  res.setHeader('Age', age);
  if (cacheStatus === undefined) return;
  res.setHeader(
    'Cache-Status',
    appendStatus(res.getHeader('cache-status') as HeaderValue | undefined, cacheStatus),
  );
}

function downstreamContent(res: WithRawNames, status: number, current: HeaderMap, outer: HeaderMap): Content {
  const headers: HeaderList = [];
  const appended: HeaderList = [];
  const rawNames = res.getRawHeaderNames?.();
  for (const name of rawNames ?? Object.keys(current)) {
    const lowerName = name.toLowerCase();
    const value = current[lowerName];
    if (value === undefined || lowerName.startsWith(':')) continue;
    const added =
      lowerName === 'vary' && value !== outer.vary ? undefined : additionTo(outer[lowerName], value);
    if (added === undefined) headers.push(name, value);
    else if (added.length > 0) appended.push(name, added);
  }
  const removed = Object.keys(outer).filter((name) => !(name in current));
  // HTTP/2 has no status text, and warns if it is read.
  const message = rawNames && res.statusMessage;
  return {
    status,
    statusMessage: message && message !== STATUS_CODES[status] ? message : undefined,
    headers,
    edits: appended.length + removed.length > 0 ? { appended, removed } : undefined,
  };
}

/** What `after` has beyond `before`, or undefined if it replaced it. The outer part is each request's own. */
function additionTo(before: HeaderValue | undefined, after: HeaderValue): HeaderValue | undefined {
  if (before === undefined) return undefined;
  if (typeof before === 'string' && typeof after === 'string') {
    if (after === before) return '';
    return after.startsWith(`${before},`) || after.startsWith(`${before};`)
      ? after.slice(before.length)
      : undefined;
  }
  const [outerLines, lines] = [linesOf(before), linesOf(after)];
  return outerLines.every((line, i) => line === lines[i]) ? lines.slice(outerLines.length) : undefined;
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
