import { createReadStream, existsSync, mkdtempSync, writeFileSync } from 'node:fs';
import { createServer, get, type IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { chunksOf, textOf } from './pages.js';
import { type Visit, visitOf } from './visit.js';
import { Wire } from './wire.js';

export const directory = mkdtempSync(join(tmpdir(), 'stillwarm-differential-'));

/** Hands out the page chunk by chunk, then null. It can be held, or break, after the first. */
export function readerOf(visit: Visit): () => Promise<string | null> {
  const chunks = chunksOf(visit);
  let index = 0;
  return async () => {
    if (index === 1) await visit.pause('mid-body');
    if (visit.failure === (index === 0 ? 'breaks before the body' : 'breaks mid-body')) {
      throw new Error('the source broke');
    }
    return chunks[index++] ?? null;
  };
}

function watched<Source extends Readable>(visit: Visit, source: Source): Source {
  const closed = visit.expect('the source closing');
  // Koa 3 does not listen to a body that comes after the response has gone.
  source.on('error', () => {});
  return source.once('close', () => {
    visit.see('source', source.readableEnded ? 'read to its end' : 'closed early');
    closed();
  });
}

function unwatchedStream(visit: Visit): Readable {
  const next = readerOf(visit);
  return new Readable({
    read() {
      next().then(
        (chunk) => this.push(chunk),
        (error) => this.destroy(error),
      );
    },
  });
}

export const nodeStream = (visit: Visit) => watched(visit, unwatchedStream(visit));

export function webStream(visit: Visit): ReadableStream<Uint8Array> {
  const next = readerOf(visit);
  const closed = visit.expect('the source closing');
  return new ReadableStream({
    async pull(controller) {
      try {
        const chunk = await next();
        if (chunk !== null) return controller.enqueue(Buffer.from(chunk));
        controller.close();
      } catch (error) {
        controller.error(error);
      }
      closed();
    },
    cancel: closed,
  });
}

export function fileOf(visit: Visit): string {
  if (visit.failure === 'breaks before the body') return join(directory, 'missing');
  const path = join(directory, `${visit.spec.size}-${visit.version}.html`);
  if (!existsSync(path)) writeFileSync(path, textOf(visit));
  return path;
}

export const fileStream = (visit: Visit) =>
  watched(visit, createReadStream(fileOf(visit), { highWaterMark: 70_000 }));

const upstream = createServer((req, res) => pipeline(unwatchedStream(visitOf(req)), res, () => {}));

/** The page from another server, as a proxy gets it. */
export function upstreamResponse(visit: Visit): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = { headers: visit.headers, createConnection: () => Wire.to(upstream) };
    get(options, (response) => resolve(watched(visit, response))).on('error', reject);
  });
}
