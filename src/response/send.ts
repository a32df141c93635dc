import type { ServerResponse } from 'node:http';
import type { Reply } from '../engine/reply.js';
import { BODILESS_STATUSES } from '../http/content.js';
import type { HeaderList } from '../http/headers.js';
import { applyReply } from './headers.js';
import { beforeHeadLeaves } from './internals.js';
import type { Outlet } from './outer-methods.js';
import { methodsOf } from './outer-methods.js';

const DISPOSITION = 'content-disposition';
const NOT_ASCII = /[\x80-\xff]/;

/** `outlet` is given to go past inner middleware, whose work is in the reply already. */
export function send(
  res: ServerResponse,
  reply: Reply,
  outlet: Outlet = methodsOf(res),
  callback?: unknown,
): void {
  applyReply(res, reply);
  res.statusCode = reply.status;
  if (res.req.httpVersionMajor !== 2 && (reply.statusMessage ?? res.statusMessage) !== undefined)
    res.statusMessage = reply.statusMessage ?? '';
  frame(res);
  const args = res.req.method === 'HEAD' || reply.body.length === 0 ? [] : [reply.body];
  if (args.length > 0 && hasLatin1FileName(reply.headers)) outlet.write.call(res, args.pop());
  // `compression` takes a callback in first place for a chunk.
  outlet.end.apply(res, callback ? [args[0], callback] : args);
}

/** Makes the reply's length agree with what outer middleware has set, or will as the head is written. */
export function frame(res: ServerResponse): void {
  chooseFraming(res);
  if (Object.hasOwn(res, 'writeHead') || Object.hasOwn(res, 'end'))
    beforeHeadLeaves(res, () => chooseFraming(res));
}

/** Node throws if a trailer is announced and the body is not chunked. */
function chooseFraming(res: ServerResponse): void {
  if (!res.hasHeader('trailer') && !res.hasHeader('transfer-encoding')) return;
  const { method, httpVersion } = res.req;
  if (method !== 'HEAD' && httpVersion !== '1.0' && !BODILESS_STATUSES.has(res.statusCode)) {
    res.removeHeader('content-length');
    if (httpVersion === '1.1')
      res.setHeader('Transfer-Encoding', res.getHeader('transfer-encoding') ?? 'chunked');
  } else {
    res.removeHeader('trailer');
    res.removeHeader('transfer-encoding');
  }
}

/** Node garbles a file name such as `café.txt` when the whole body is given to `end`. Such a body goes to `write`. */
export function hasLatin1FileName(headers: HeaderList): boolean {
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i] as string;
    if (name.length === DISPOSITION.length && name.toLowerCase() === DISPOSITION)
      return NOT_ASCII.test(`${headers[i + 1]}`);
  }
  return false;
}
