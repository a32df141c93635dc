import type { ServerResponse } from 'node:http';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import type { Context } from 'koa';
import { type Head, textOf } from './pages.js';
import { checkBackPressure } from './probes.js';
import { fileOf, fileStream, nodeStream, readerOf, upstreamResponse, webStream } from './sources.js';
import { nameOf, type Visit } from './visit.js';

type RawHandler = (visit: Visit, res: ServerResponse, head: Head) => unknown;

/** A handler has a form for each kind of framework that it runs on. */
export interface Handler {
  express?(visit: Visit, res: Response, head: Head): unknown;
  node?: RawHandler;
  /** Returns the body. */
  koa?(visit: Visit, ctx: Context): unknown;
}

export function setHead(res: ServerResponse, { status, headers }: Head): void {
  if (res.headersSent) return;
  res.statusCode = status;
  for (const [name, value] of Object.entries(headers)) res.setHeader(name, value);
}

/** A callback that has to be called, and whose argument counts. */
function callback(visit: Visit, name: string) {
  const came = visit.expect(`the callback of ${name}`);
  return (error?: unknown) => {
    visit.see('callbacks', `${name}: ${error ? nameOf(error) : 'done'}`);
    came();
  };
}

function drained(res: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    res.once('drain', resolve).once('close', resolve);
  });
}

async function writeAll(visit: Visit, res: ServerResponse, { heedsBackPressure = true, corks = false } = {}) {
  const next = readerOf(visit);
  let isClosed = false;
  res.once('close', () => {
    isClosed = true;
  });
  for (let chunk = await next(); chunk !== null && !isClosed; chunk = await next()) {
    if (corks) res.cork();
    const hasRoom = res.write(chunk, 'latin1', callback(visit, 'write'));
    if (corks) res.uncork();
    visit.see('handler', `write returned ${hasRoom}`);
    if (!heedsBackPressure) continue;
    checkBackPressure(visit, 'handler', res, hasRoom);
    if (!hasRoom && !res.destroyed && !res.writableEnded) await drained(res);
  }
  res.end();
}

/** A body in one piece has no source to break, so its handler fails just before it or just after. */
function whole<Result>(visit: Visit, send: () => Result): Result {
  if (visit.failure === 'breaks before the body') throw new Error('the handler failed late');
  const result = send();
  if (visit.failure === 'breaks mid-body') throw new Error('the handler failed after its answer');
  return result;
}

const raw = (handler: RawHandler): Handler => ({ express: handler, node: handler });

const afterHead =
  (send: (visit: Visit, res: Response) => unknown): RawHandler =>
  (visit, res, head) => {
    setHead(res, head);
    return send(visit, res as Response);
  };

/** Parts that change the body look for the length among the headers that have been set. */
function withoutLength(res: ServerResponse, { 'content-length': length, ...others }: Head['headers']) {
  if (length) res.setHeader('content-length', length);
  return others;
}

const manyWrites = afterHead(writeAll);
const end = afterHead((visit, res) => whole(visit, () => res.end(textOf(visit))));

export const handlers: Record<string, Handler> = {
  send: {
    express: afterHead((visit, res) => whole(visit, () => res.send(textOf(visit)))),
    node: end,
    koa: (visit) => whole(visit, () => textOf(visit)),
  },
  json: {
    express: afterHead((visit, res) => whole(visit, () => res.json({ page: textOf(visit) }))),
    koa: (visit) => whole(visit, () => ({ page: textOf(visit) })),
  },
  buffer: {
    ...raw(
      afterHead((visit, res) =>
        whole(visit, () => res.end(Buffer.from(textOf(visit)), 'utf8', callback(visit, 'end'))),
      ),
    ),
    koa: (visit) => whole(visit, () => Buffer.from(textOf(visit))),
  },
  'many writes': {
    ...raw(manyWrites),
    async koa(visit, ctx) {
      ctx.respond = false;
      await writeAll(visit, ctx.res).catch(() => ctx.res.destroy());
    },
  },
  'heedless writes': raw(afterHead((visit, res) => writeAll(visit, res, { heedsBackPressure: false }))),
  'corked writes': raw(afterHead((visit, res) => writeAll(visit, res, { corks: true }))),
  'writeHead with an object': raw((visit, res, { status, headers }) => {
    if (!res.headersSent) res.writeHead(status, withoutLength(res, headers));
    return whole(visit, () => res.end(textOf(visit)));
  }),
  'writeHead with a list': raw((visit, res, { status, headers }) => {
    if (!res.headersSent) res.writeHead(status, Object.entries(withoutLength(res, headers)).flat());
    return writeAll(visit, res);
  }),
  pipe: {
    ...raw(
      afterHead(
        (visit, res) =>
          new Promise((resolve, reject) =>
            nodeStream(visit).on('error', reject).on('end', resolve).pipe(res),
          ),
      ),
    ),
    koa: nodeStream,
  },
  pipeline: raw(afterHead((visit, res) => pipeline(nodeStream(visit), res))),
  'web stream': {
    ...raw(afterHead((visit, res) => webStream(visit).pipeTo(Writable.toWeb(res)))),
    koa: webStream,
  },
  blob: { koa: (visit) => whole(visit, () => new Blob([textOf(visit)], { type: 'text/html' })) },
  file: { ...raw(afterHead((visit, res) => pipeline(fileStream(visit), res))), koa: fileStream },
  sendFile: {
    express: afterHead(
      (visit, res) =>
        new Promise<void>((resolve, reject) =>
          res.sendFile(fileOf(visit), (error) => (error ? reject(error) : resolve())),
        ),
    ),
  },
  proxy: {
    ...raw(async (visit, res, head) => {
      const response = await upstreamResponse(visit);
      setHead(res, head);
      await new Promise((resolve, reject) => response.on('error', reject).on('end', resolve).pipe(res));
    }),
    koa: upstreamResponse,
  },
};
