import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { Context, Next } from 'koa';
import { nameOf, type Visit, visitOf } from './visit.js';

const FLAGS = ['headersSent', 'writableEnded', 'writableNeedDrain', 'destroyed'] as const;

const stateOf = (res: ServerResponse) => [res.statusCode, ...FLAGS.filter((flag) => res[flag])].join(' ');

const summaryOf = (bytes: Buffer) => `${bytes.length} bytes, ${bytes.toString('latin1', 0, 28)}`;

/** On Koa the cache may turn a body into a Buffer, so there the type of a chunk does not count. */
function describe(visit: Visit, value: unknown): string {
  const isChunk = typeof value === 'string' || value instanceof Uint8Array;
  if (!isChunk)
    return typeof value === 'object' || typeof value === 'function' ? typeof value : String(value);
  const type = visit.spec.stack.startsWith('Koa') ? 'chunk' : typeof value;
  return `${type} of ${summaryOf(Buffer.from(value as string))}`;
}

/** The headers given to `writeHead`, in whichever form. */
function headersIn(given: unknown): Record<string, string> {
  const pairs = Array.isArray(given)
    ? given.flatMap((name, index) => (index % 2 ? [] : [[name, given[index + 1]]]))
    : Object.entries(given ?? {});
  const headers: Record<string, string> = {};
  for (const [name, value] of pairs) {
    const key = name.toLowerCase();
    headers[key] = [headers[key] ?? [], value].flat().join(',');
  }
  return headers;
}

/** Only listens, so that the cache has no wrapper to notice. */
export function watchEvents(visit: Visit, layer: string, res: ServerResponse): void {
  for (const event of ['finish', 'close']) {
    const came = visit.expect(`${event} for the ${layer}`);
    res.on(event, () => {
      visit.see(layer, `${event}: ${stateOf(res)}`);
      came();
    });
  }
  res.on('error', (error) => visit.see(layer, `error: ${nameOf(error)}`));
}

export function checkBackPressure(visit: Visit, layer: string, res: ServerResponse, hasRoom: unknown): void {
  // HTTP/2 has no such property, and a response that is over has no use for it.
  if (res.writableNeedDrain === undefined || res.destroyed || res.writableEnded) return;
  if (hasRoom === res.writableNeedDrain) {
    visit.looseEnds.push(`write and writableNeedDrain both say ${hasRoom} to the ${layer}`);
  }
}

/** Records each call that passes through this layer, and what came of it. */
export function watchCalls(layer: string, req: IncomingMessage, res: ServerResponse): void {
  const visit = visitOf(req);
  for (const method of ['writeHead', 'flushHeaders', 'write', 'end'] as const) {
    const original = res[method] as (...args: unknown[]) => unknown;
    Reflect.set(res, method, function (this: ServerResponse, ...args: unknown[]) {
      const given = method === 'writeHead' ? headersIn(args.find((arg) => typeof arg === 'object')) : {};
      const shown = args.slice(0, args.findLastIndex((arg) => arg !== undefined) + 1);
      const call = `${method}(${shown.map((arg) => describe(visit, arg)).join(', ')})`;
      visit.see(layer, `${call}: ${stateOf(res)}`, res.headersSent ? {} : { ...res.getHeaders(), ...given });
      try {
        const result = original.apply(this, args);
        visit.see(layer, `${method} returned ${result === res ? 'res' : result}: ${stateOf(res)}`);
        return result;
      } catch (error) {
        visit.see(layer, `${method} threw ${nameOf(error)}`);
        throw error;
      }
    });
  }
}

/** Records what Koa middleware finds once `next` is over. */
export async function watchContext(layer: string, ctx: Context, next: Next): Promise<void> {
  const visit = visitOf(ctx.req);
  try {
    await next();
  } catch (error) {
    visit.see(layer, `next threw ${nameOf(error)}`);
    throw error;
  }
  const bytes = bytesOf(ctx.body);
  const body = bytes ? summaryOf(bytes) : ctx.body ? 'a stream' : 'no body';
  const length = bytes && !ctx.headerSent ? { 'content-length': bytes.length } : {};
  visit.see(layer, `next returned: ${ctx.status} for ${ctx.url}, ${body}`, {
    ...length,
    ...(ctx.headerSent ? {} : ctx.res.getHeaders()),
  });
}

/** A Koa body as it would be sent. Undefined for a stream, or for none. */
export function bytesOf(body: unknown): Buffer | undefined {
  if (!body || [Readable, ReadableStream, Blob].some((type) => body instanceof type)) return undefined;
  if (Buffer.isBuffer(body)) return body;
  return Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
}
