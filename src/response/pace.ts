import type { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Fill } from '../engine/fill.js';

type Callback = (error?: unknown) => void;

const ignore = (): void => {};

/** Where `on`, as outer middleware left it, puts listeners for `drain`: compression moves them to its own stream. */
function drainEmitter(res: ServerResponse, on: ServerResponse['on']): EventEmitter {
  return (
    (Reflect.apply(on, res, ['drain', ignore]) as EventEmitter | undefined)?.removeListener?.(
      'drain',
      ignore,
    ) ?? res
  );
}

/**
 * A handler is told the truth about its client's pace. While another request waits for the body, it is also told,
 * a turn of the event loop later, that the client has caught up.
 */
export class Pace {
  readonly #res: ServerResponse;
  readonly #fill: Fill;
  readonly #on: ServerResponse['on'];
  readonly #hidesError: ((error: unknown) => boolean) | undefined;
  readonly #callbacks = new Set<Callback>();
  #emitter: EventEmitter | undefined = undefined;
  #state: 'free' | 'blocked' | 'releasing' | 'stopped' = 'free';
  #isScheduled = false;

  constructor(
    res: ServerResponse,
    fill: Fill,
    on: ServerResponse['on'],
    hidesError: ((error: unknown) => boolean) | undefined,
  ) {
    this.#hidesError = hidesError;
    this.#res = res;
    this.#fill = fill;
    this.#on = on;
    fill.whenAwaited(() => this.#schedule());
  }

  /** For a handler that waits for each write. Its chunk must have been copied, since it may then use that again. */
  track(callback: Callback): Callback {
    const once: Callback = (...args) => {
      const passed = args[0] && this.#hidesError?.(args[0]) ? [] : args;
      if (this.#callbacks.delete(once)) callback(...passed);
    };
    this.#callbacks.add(once);
    this.#schedule();
    return once;
  }

  /** `hasRoom` is what `write` returned. */
  wrote(hasRoom: boolean): void {
    if (this.#state === 'stopped') return;
    this.#state = hasRoom ? 'free' : 'blocked';
    if (hasRoom) {
      this.#fill.taken();
      return;
    }
    this.#emitter ??= drainEmitter(this.#res, this.#on).prependListener('drain', () => this.#onDrain());
    this.#schedule();
  }

  /** The handler has a stand-in now, which paces it by itself. */
  stop(): void {
    this.#state = 'stopped';
    process.nextTick(() => this.#acknowledge());
  }

  #onDrain(): void {
    if (this.#state === 'stopped') return;
    if (this.#state !== 'releasing') this.#fill.taken();
    this.#state = 'free';
  }

  #schedule(): void {
    if (this.#isScheduled || !this.#fill.isAwaited) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      if (this.#state !== 'stopped' && this.#fill.isAwaited) this.#fill.collecting(() => this.#runAhead());
    });
  }

  #runAhead(): void {
    const res = this.#res;
    if (this.#state === 'blocked') {
      if ('writableNeedDrain' in res && !Object.hasOwn(res, 'writableNeedDrain')) {
        const get = (): unknown =>
          this.#state === 'blocked' && Reflect.get(Object.getPrototypeOf(res), 'writableNeedDrain', res);
        Object.defineProperty(res, 'writableNeedDrain', { configurable: true, get });
      }
      this.#state = 'releasing';
      this.#emitter?.emit('drain');
    }
    if (res.writableLength > 0) this.#acknowledge();
  }

  #acknowledge(): void {
    for (const callback of [...this.#callbacks]) callback();
  }
}
