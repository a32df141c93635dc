import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Produced } from '../engine/produced.js';
import type { Content } from '../http/content.js';
import type { HeaderList, HeaderMap, HeaderValue, ResponseHead } from '../http/headers.js';
import { joined, linesOf } from '../http/headers.js';
import { statusOfThrown } from '../http/thrown.js';
import { headersOf, textOf } from './headers.js';
import { givenHeaders } from './watch-head.js';

/** Node has had this on every outgoing message since v15; its types give it to requests only. HTTP/2 lacks it. */
type WithRawNames = ServerResponse & { getRawHeaderNames?(): string[] };

/** A head that has not been written. */
export interface Head extends ResponseHead {
  readonly message: string | undefined;
  /** The names of the headers as they were spelled, and perhaps more. */
  readonly names: readonly string[];
}

/** The head as it stands, or as `writeHead` would write it for these arguments. */
export function readHead(res: WithRawNames, args?: unknown[]): Head {
  const names = res.getRawHeaderNames?.() ?? res.getHeaderNames();
  const headers = headersOf(res, names) as Record<string, HeaderValue>;
  // HTTP/2 has no status text, and warns if it is read.
  const message = res.req.httpVersionMajor === 2 ? undefined : res.statusMessage;
  if (!args) return { status: res.statusCode, message, headers, names };
  const given = givenHeaders(args) ?? {};
  for (const [name, value] of Object.entries(given)) if (name) headers[name.toLowerCase()] = textOf(value);
  return {
    status: Number(args[0]),
    message: typeof args[1] === 'string' ? args[1] : message,
    headers,
    names: names.concat(Object.keys(given)),
  };
}

/** Moves the arguments of `writeHead` onto the response. */
export function absorbHead(res: ServerResponse, args: unknown[]): ServerResponse {
  res.statusCode = args[0] as number;
  if (typeof args[1] === 'string') res.statusMessage = args[1];
  for (const [name, value] of Object.entries(givenHeaders(args) ?? {}))
    if (name) res.setHeader(name, value as string);
  return res;
}

/** `head`, with the changes that made `after` of `before`. */
export function withChanges(head: Head, before: Head, after: Head): Head {
  const headers: Record<string, HeaderValue | undefined> = Object.assign(Object.create(null), head.headers);
  for (const name in before.headers) if (!(name in after.headers)) delete headers[name];
  for (const [name, value] of Object.entries(after.headers)) {
    if (joined(value) !== joined(before.headers[name])) headers[name] = value;
  }
  const { status, message } =
    after.status === before.status && after.message === before.message ? head : after;
  return { ...after, status, message, headers };
}

/** `outer` is what the response had when the request reached the cache. */
export function producedBy(
  head: Head,
  outer: HeaderMap,
  { body, isUnderway, isFile, thrown }: Pick<Produced, 'body' | 'isUnderway' | 'isFile' | 'thrown'>,
): Produced {
  const content = (): Content => innerContent(head, outer);
  return { status: head.status, headers: head.headers, outer, body, isUnderway, isFile, thrown, content };
}

/** The response that a framework will make of an error: the head so far, with the error's status and no body. */
export function producedByError(
  res: ServerResponse,
  outer: HeaderMap,
  error: unknown,
  isKoa2 = false,
): Produced {
  const head = { ...readHead(res), status: statusOfThrown(error, isKoa2) };
  return producedBy(head, outer, { thrown: error ?? true, body: () => '' });
}

function innerContent({ status, message, headers: current, names }: Head, outer: HeaderMap): Content {
  const headers: HeaderList = [];
  const appended: HeaderList = [];
  for (const lowerName in current) {
    const value = current[lowerName];
    if (value === undefined || lowerName.startsWith(':')) continue;
    const name =
      names.find((one) => one.length === lowerName.length && one.toLowerCase() === lowerName) ?? lowerName;
    const added =
      lowerName === 'vary' && value !== outer.vary ? undefined : additionTo(outer[lowerName], value);
    if (added === undefined) headers.push(name, value);
    else if (added.length > 0) appended.push(name, added);
  }
  const removed = Object.keys(outer).filter((name) => !(name in current));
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
