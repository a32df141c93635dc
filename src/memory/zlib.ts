import { promisify } from 'node:util';
import {
  brotliCompress,
  brotliDecompress,
  brotliDecompressSync,
  constants,
  gunzip,
  gunzipSync,
  gzip,
  inflate,
  inflateSync,
} from 'node:zlib';
import type { Coding, Decodable } from '../http/coding.js';
import { unpooled } from '../support/buffers.js';

/** As fast as gzip, and smaller. The default, 11, can take seconds. */
const BROTLI_QUALITY = 5;

/** Each job takes memory from the start, and shares Node's four threads with file and DNS calls. */
const MAX_JOBS = 2;

const DECODERS = { gzip: promisify(gunzip), br: promisify(brotliDecompress), deflate: promisify(inflate) };
const BLOCKING_DECODERS = { gzip: gunzipSync, br: brotliDecompressSync, deflate: inflateSync };

const queue: (() => void)[] = [];
let running = 0;

/** Whether a job would start at once. */
export function isZlibFree(): boolean {
  return running < MAX_JOBS;
}

export function encode(body: Buffer, coding: Coding): Promise<Buffer> {
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY,
    [constants.BROTLI_PARAM_SIZE_HINT]: body.length,
  };
  return inTurn(() =>
    coding === 'br' ? promisify(brotliCompress)(body, { params }) : promisify(gzip)(body),
  );
}

/** Stops at `maxBytes`, and then rejects with the code `ERR_BUFFER_TOO_LARGE`. */
export function decode(body: Buffer, coding: Decodable, maxBytes: number): Promise<Buffer> {
  return inTurn(() => DECODERS[coding](body, { maxOutputLength: Math.min(Math.max(maxBytes, 1), 2 ** 32) }));
}

/** Undefined if the body is damaged, or larger than `maxBytes`. */
export function decodeAtOnce(body: Buffer, coding: Decodable, maxBytes: number): Buffer | undefined {
  try {
    return BLOCKING_DECODERS[coding](body, { maxOutputLength: maxBytes });
  } catch {
    return undefined;
  }
}

async function inTurn(job: () => Promise<Buffer>): Promise<Buffer> {
  if (isZlibFree()) running++;
  else await new Promise<void>((resolve) => queue.push(resolve));
  try {
    const result = await job();
    return unpooled([result], result.length);
  } finally {
    const next = queue.shift();
    if (next) next();
    else running--;
  }
}
