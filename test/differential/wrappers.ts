import type { ServerResponse } from 'node:http';

// Wrappers of a response's methods, of the kinds that middleware installs. What they do to a body does not
// depend on how it is cut into chunks, since a hit comes in one.

type Method = (...args: unknown[]) => unknown;

function wrap(
  res: ServerResponse,
  name: 'writeHead' | 'write' | 'end',
  wrapper: (original: Method) => Method,
) {
  Reflect.set(res, name, wrapper((res[name] as Method).bind(res)));
}

const isChunk = (value: unknown): value is string => typeof value === 'string' || value instanceof Uint8Array;
const callbacksIn = (args: unknown[]) => args.filter((arg) => typeof arg === 'function') as Method[];
/** `compression` takes a callback in first place for a chunk. */
const withoutChunk = (args: unknown[]) => [undefined, undefined, ...callbacksIn(args)];
const hasBody = (res: ServerResponse) => res.statusCode !== 304 && !res.writableEnded;

export function addHeaderIn(method: 'writeHead' | 'end', res: ServerResponse, name: string): void {
  // Whatever is called first, so that the header does not depend on how the body is sent.
  for (const each of method === 'writeHead' ? [method] : (['writeHead', 'write', 'end'] as const)) {
    wrap(res, each, (original) => (...args) => {
      if (!res.headersSent && !res.hasHeader(name)) res.setHeader(name, 'added');
      return original(...args);
    });
  }
}

export function addCookieInWriteHead(res: ServerResponse): void {
  wrap(res, 'writeHead', (writeHead) => (...args) => {
    if (!res.headersSent) res.appendHeader('set-cookie', 'user=2');
    return writeHead(...args);
  });
}

export const shout = (chunk: string | Buffer) =>
  Buffer.from(Buffer.from(chunk).toString('latin1').replaceAll('k', 'K'), 'latin1');

export function editChunks(res: ServerResponse): void {
  for (const method of ['write', 'end'] as const) {
    wrap(
      res,
      method,
      (original) =>
        (first, ...rest) =>
          original(isChunk(first) ? shout(first) : first, ...rest),
    );
  }
}

export function addFooter(res: ServerResponse): void {
  const write = res.write.bind(res);
  wrap(res, 'writeHead', (writeHead) => (...args) => {
    res.removeHeader('content-length');
    return writeHead(...args);
  });
  wrap(res, 'end', (end) => (...args) => {
    if (!hasBody(res)) return end(...args);
    if (isChunk(args[0])) write(args[0]);
    write('<footer>');
    return end(...withoutChunk(args));
  });
}

export function endLater(res: ServerResponse, later: (callback: () => void) => void): void {
  wrap(res, 'end', (end) => (...args) => {
    later(() => end(...args));
    return res;
  });
}

export function writeLater(res: ServerResponse): void {
  const write = res.write.bind(res) as Method;
  wrap(
    res,
    'write',
    () =>
      (...args) =>
        Boolean(setImmediate(write, ...args)),
  );
  wrap(res, 'end', (end) => (...args) => {
    // HTTP/2's own `end` would hand its chunk to the wrapper of `write`, too late.
    if (isChunk(args[0])) setImmediate(write, args[0]);
    setImmediate(end, ...withoutChunk(args));
    return res;
  });
}

/** Holds the whole body back, and then takes itself out, as a minifier does. */
export function bufferBody(res: ServerResponse): void {
  const { write, end } = res;
  const chunks: Buffer[] = [];
  let isOver = false;
  wrap(res, 'write', (original) => (...args) => {
    if (isOver) return original(...args);
    chunks.push(Buffer.from(args[0] as string));
    for (const callback of callbacksIn(args)) process.nextTick(callback);
    return true;
  });
  wrap(res, 'end', (original) => (...args) => {
    if (isOver) return original(...args);
    isOver = true;
    Object.assign(res, { write, end });
    if (isChunk(args[0])) chunks.push(Buffer.from(args[0]));
    return original(Buffer.concat(chunks), undefined, ...callbacksIn(args));
  });
}
