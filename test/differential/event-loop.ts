import fs from 'node:fs';
import zlib from 'node:zlib';
import { vi } from 'vitest';
import { nextTurn } from '../support/control.js';

// Two runs can be compared only if nothing in them depends on how fast the machine is. So connections are in
// memory, timers fire when the test says, and the thread pool's work is done on the event loop.

type AnyFunction = (...args: unknown[]) => unknown;

/** HTTP/2 schedules its writes natively, where they cannot be seen until they happen. */
const QUIET_TURNS = 3;
const MOST_TURNS = 20_000;

/** Resolves once nothing more can happen until the test acts. A request that is still open then is stuck. */
export async function settle(): Promise<void> {
  for (let turns = 0, quiet = 0; quiet < QUIET_TURNS; turns++) {
    if (turns > MOST_TURNS) throw new Error('The event loop never comes to rest');
    await nextTurn();
    quiet = process.getActiveResourcesInfo().includes('Immediate') ? 0 : quiet + 1;
  }
}

/** What was thrown or rejected with nobody to catch it. A run takes what is its own. */
export const uncaught: unknown[] = [];

/** Fires the timers that are due. What one of them throws would have been uncaught. */
export function passTime(milliseconds: number): void {
  try {
    vi.advanceTimersByTime(milliseconds);
  } catch (error) {
    uncaught.push(error);
  }
}

/** The descriptors that are open on files of the test. */
export const openFiles = new Set<unknown>();

/** Returns a function that undoes it all. */
export function takeOverEventLoop(directory: string): () => void {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const undo = [
    ...inlineFiles(directory),
    ...inlineZlib(zlib.createGzip()),
    ...inlineZlib(zlib.createBrotliCompress()),
    ...inlineZlib(zlib.createBrotliDecompress()),
    collect('uncaughtException'),
    collect('unhandledRejection'),
    // Some apps say `public` to a request with credentials on purpose.
    replace(
      process,
      'emitWarning',
      (emit) =>
        (...args) =>
          Object(args[1]).code === 'STILLWARM_NOT_PUBLIC' || emit(...args),
    ),
    vi.useRealTimers,
  ];
  return () => {
    for (const step of undo) step();
  };
}

/** Not `vi.spyOn`, which keeps the arguments of every call. */
function replace(target: object, name: string, wrap: (original: AnyFunction) => AnyFunction) {
  const original = Reflect.get(target, name);
  Reflect.set(target, name, wrap(original));
  return () => Reflect.set(target, name, original);
}

function inlineFiles(directory: string) {
  return (['stat', 'open', 'read', 'close'] as const).map((name) =>
    replace(fs, name, (original) => (file, ...args) => {
      if (!openFiles.has(file) && !String(file).startsWith(directory)) return original(file, ...args);
      const callback = args.pop() as AnyFunction;
      try {
        const result = (fs[`${name}Sync`] as AnyFunction)(file, ...args);
        if (name === 'open') openFiles.add(result);
        if (name === 'close') openFiles.delete(file);
        return setImmediate(callback, null, result, args[0]);
      } catch (error) {
        return setImmediate(callback, error);
      }
    }),
  );
}

/** Node has no public way to do this. A stream's native handle gets its callback in `init`. */
function inlineZlib(sample: zlib.Gzip) {
  const handles = Object.getPrototypeOf(Reflect.get(sample, '_handle'));
  sample.close();
  const callbacks = new WeakMap<object, AnyFunction>();
  function write(this: { writeSync: AnyFunction }, ...args: unknown[]) {
    this.writeSync(...args);
    setImmediate(() => callbacks.get(this)?.call(this));
  }
  const remembering = (init: AnyFunction) =>
    function (this: object, ...args: unknown[]) {
      callbacks.set(this, args.find((arg) => typeof arg === 'function') as AnyFunction);
      return init.apply(this, args);
    };
  return [replace(handles, 'init', remembering), replace(handles, 'write', () => write)];
}

function collect(event: string) {
  const emitter: NodeJS.EventEmitter = process;
  const listeners = emitter.listeners(event) as AnyFunction[];
  emitter.removeAllListeners(event).on(event, (error) => uncaught.push(error));
  return () => {
    emitter.removeAllListeners(event);
    for (const listener of listeners) emitter.on(event, listener);
  };
}
