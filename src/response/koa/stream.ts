import type { Readable } from 'node:stream';
import type { Fill } from '../../engine/fill.js';

type Emit = (event: string | symbol, ...args: unknown[]) => boolean;

/**
 * Shows the fill a body as whoever sends it reads it. It does so through `emit`, because a listener for `data` would
 * start the flow, and one for `error` would hide a failure.
 */
export function watchStream(source: Readable, fill: Fill): void {
  if (source.destroyed || source.readableEnded) {
    fill.abort();
    return;
  }
  const { unshift, readableEncoding } = source;
  const emit = source.emit as Emit;
  /** `ahead` once it has been resumed for a request that waits, until its reader catches up. */
  let pace: 'unread' | 'reading' | 'resuming' | 'ahead' = 'unread';

  function runAhead(): void {
    if (!fill.isAwaited) return;
    setImmediate(() => {
      if (pace === 'unread' || !fill.isAwaited || source.readableFlowing !== false) return;
      pace = 'resuming';
      source.resume();
    });
  }

  function show(chunk: unknown): void {
    if (pace === 'unread') pace = 'reading';
    if (pace === 'reading') fill.taken();
    const isBytes = typeof chunk === 'string' || chunk instanceof Uint8Array;
    if (isBytes && source.readableEncoding === readableEncoding) fill.write(chunk);
    else fill.abort();
  }

  const watchedEmit: Emit = (event, ...args) => {
    if (event === 'data') show(args[0]);
    else if (event === 'end') fill.end();
    else if (event === 'pause') runAhead();
    else if (event === 'resume' && pace !== 'unread') pace = pace === 'resuming' ? 'ahead' : 'reading';
    else if (event === 'error' || (event === 'close' && fill.wantsBody)) fill.abort();
    // A stream may outlive the response, and serve many.
    if (!fill.wantsBody && pace === 'reading' && source.emit === watchedEmit) {
      if (fill.state === 'ended' && fill.refusal) fill.taken();
      Object.assign(source, { emit, unshift });
    }
    return emit.call(source, event, ...args);
  };
  source.emit = watchedEmit;
  // A chunk that is put back would be shown twice.
  source.unshift = (...args) => {
    if (pace !== 'unread') fill.abort();
    unshift.apply(source, args);
  };
  fill.whenAwaited(runAhead);
}

/** Koa reads a body outside the handler's async context, where a generator's tags would be lost. */
export function collectFrom(source: Readable, fill: Fill): void {
  if (typeof source.read !== 'function') return;
  const { read } = source;
  const collectingRead = (size?: number): unknown => {
    // A stream may serve many responses.
    if (!fill.wantsBody && source.read === collectingRead) source.read = read;
    return fill.collecting(() => read.call(source, size));
  };
  source.read = collectingRead;
}
