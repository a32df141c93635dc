import { accepting, type Checked, type Checks, checkOptions, flag } from '../support/checks.js';
import { StillwarmError } from '../support/errors.js';
import { cancellerOf, startTimer, type Timer } from '../support/timers.js';
import type { Item } from './item.js';
import type { Items } from './items.js';
import type { Load, Loader } from './options.js';
import { type Placement, SET_CHECKS, type SetOptions } from './options.js';
import type { TrackedLoad } from './tracker.js';

export interface FetchOptions<K = unknown, V = unknown, Context = unknown> extends SetOptions<K, V> {
  /** Loads even if the value is fresh, and falls back on it. */
  freshFirst?: boolean | undefined;
  /** Rejects this call alone. */
  signal?: AbortSignal | undefined;
  /** Handed to the loader. */
  context?: Context | undefined;
}

export const FETCH_CHECKS = {
  ...SET_CHECKS,
  freshFirst: flag,
  signal: accepting<AbortSignal>(
    'an AbortSignal',
    (value) => typeof (value as AbortSignal)?.aborted === 'boolean',
  ),
  context: (value: unknown): unknown => value,
} satisfies Checks<FetchOptions>;

type AnyLoader = Loader<unknown, unknown, unknown>;
type FetchRequest = Checked<typeof FETCH_CHECKS>;

function ignore(): void {}

class Flight {
  readonly id: unknown;
  result!: Promise<unknown>;
  tracked: TrackedLoad | undefined = undefined;
  /** Every caller who waited for it has given up. */
  isAbandoned = false;
  /** For `loadTimeout`. It holds the process only while a caller waits. */
  timer: Timer | undefined = undefined;
  /** Those who wait and have not aborted. A background refresh is not one. */
  #callers = 0;
  #controller: AbortController | undefined = undefined;

  constructor(id: unknown) {
    this.id = id;
  }

  /** Made on demand, since most loaders never look. */
  get controller(): AbortController {
    this.#controller ??= new AbortController();
    return this.#controller;
  }

  join(): void {
    if (this.#callers++ === 0) this.timer?.ref?.();
  }

  leave(): void {
    if (--this.#callers > 0) return;
    this.isAbandoned = true;
    this.timer?.unref?.();
  }
}

/** The loads in flight: one for each key, shared by all who ask meanwhile. */
export class Loads {
  hasBegun = false;
  readonly #items: Items;
  readonly #timeout: number;
  readonly #write: (key: unknown, value: unknown, placement: Placement) => void;
  /** Those whose value will be stored. */
  readonly #current = new Map<unknown, Flight>();
  readonly #running = new Set<Flight>();

  constructor(
    items: Items,
    timeout: number,
    write: (key: unknown, value: unknown, placement: Placement) => void,
  ) {
    this.#items = items;
    this.#timeout = timeout;
    this.#write = write;
  }

  get size(): number {
    return this.#running.size;
  }

  /** A write has overtaken the key's load. Its callers still get its value, but the store does not. */
  overtake(id: unknown): void {
    if (this.#current.size > 0) this.#current.delete(id);
  }

  overtakeAll(): void {
    this.#current.clear();
  }

  async idle(): Promise<void> {
    while (this.#running.size > 0) await Promise.allSettled([...this.#running].map(({ result }) => result));
  }

  async fetch(key: unknown, loader: AnyLoader, request: FetchRequest): Promise<unknown> {
    const items = this.#items;
    const { signal } = request;
    signal?.throwIfAborted();
    const held = items.find(key, true);
    const now = items.now();
    if (held && !request.freshFirst && isWithin(held, 'staleWhileRevalidate', request, now)) {
      items.use(held, now);
      items.served(key, held);
      if (held.expiresAt <= now && !this.#joinable(held.id)) this.#refresh(key, loader, request, held);
      return held.value;
    }

    items.served(key, undefined);
    const purges = items.tracker?.purges ?? 0;
    const flight = this.#joinable(items.idOf(key)) ?? this.#start(key, loader, request, held);
    flight.join();
    try {
      const value = await (signal ? this.#untilAborted(flight, signal) : flight.result);
      if (flight.tracked?.isOutdatedFor(purges)) return this.fetch(key, loader, request);
      flight.tracked?.share();
      return value;
    } catch (error) {
      if (!signal?.aborted && flight.tracked?.isOutdatedFor(purges)) return this.fetch(key, loader, request);
      flight.tracked?.share();
      const backup = signal?.aborted ? undefined : items.find(key, true);
      if (backup && isWithin(backup, 'staleIfError', request, items.now()))
        return items.served(key, backup)?.value;
      throw error;
    }
  }

  #joinable(id: unknown): Flight | undefined {
    const flight = this.#current.get(id);
    return flight?.tracked?.isOutdatedFor(this.#items.tracker?.purges ?? 0) ? undefined : flight;
  }

  #refresh(key: unknown, loader: AnyLoader, request: FetchRequest, held: Item): void {
    const flight = this.#start(key, loader, request, held);
    flight.result.catch((error: unknown) => {
      if (flight.isAbandoned) return;
      this.#items.report(
        new StillwarmError('ERR_STILLWARM_LOADER', 'A load in the background failed', error),
      );
    });
  }

  #start(key: unknown, loader: AnyLoader, request: FetchRequest, held: Item | undefined): Flight {
    const { freshFirst: _freshFirst, signal: _signal, context, ...options } = request;
    // Only `freshFirst` loads a permanent entry, and a newer value does not end that.
    if (held?.permanent) options.permanent ??= true;
    const flight = new Flight(this.#items.idOf(key));
    const tracked = this.#items.tracker?.beginLoad(flight.id, held);
    flight.tracked = tracked;
    const load: Load<unknown, unknown, unknown> = {
      previous: held?.value,
      context,
      options,
      get signal(): AbortSignal {
        return flight.controller.signal;
      },
    };
    if (tracked) {
      const get = (): unknown => {
        tracked.usePrevious();
        return held?.value;
      };
      Object.defineProperty(load, 'previous', { get });
    }
    this.hasBegun = true;
    let succeed: (value: unknown) => void = ignore;
    let fail: (error: unknown) => void = ignore;
    flight.result = new Promise((resolve, reject) => {
      succeed = resolve;
      fail = reject;
    })
      .then((value) => {
        const write = (): void => {
          if (this.#isCurrent(flight)) this.#write(key, value, checkOptions(options, SET_CHECKS, 'set'));
        };
        if (tracked) tracked.end(write);
        else write();
        return value;
      })
      .finally(() => {
        tracked?.end();
        cancelTimeout?.();
        this.#running.delete(flight);
        if (this.#isCurrent(flight)) this.#current.delete(flight.id);
      });
    // Registered before the loader runs, since that may itself use the store.
    this.#current.set(flight.id, flight);
    this.#running.add(flight);
    const cancelTimeout = this.#timeout === Infinity ? undefined : this.#startTimeout(flight, fail);
    new Promise((resolve) =>
      resolve(tracked ? tracked.run(() => loader(key, load)) : loader(key, load)),
    ).then(succeed, fail);
    return flight;
  }

  /** Fails the load itself, since the loader may ignore its signal. Returns how to cancel that. */
  #startTimeout(flight: Flight, fail: (error: unknown) => void): () => void {
    flight.timer = startTimer(this.#timeout, () => {
      const error = new StillwarmError(
        'ERR_STILLWARM_LOAD_TIMEOUT',
        `A load took longer than its \`loadTimeout\` of ${this.#timeout} ms`,
      );
      fail(error);
      this.#abort(flight, error);
    });
    return cancellerOf(flight.timer);
  }

  /** Frees the key first, since a listener on the signal may fetch it again. */
  #abort(flight: Flight, reason: unknown): void {
    if (this.#isCurrent(flight)) this.#current.delete(flight.id);
    flight.controller.abort(reason);
  }

  #untilAborted(flight: Flight, signal: AbortSignal): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const onAbort = (): void => {
        reject(signal.reason);
        flight.leave();
        if (flight.isAbandoned) this.#abort(flight, signal.reason);
      };
      if (signal.aborted) onAbort();
      else signal.addEventListener('abort', onAbort, { once: true });
      flight.result.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort));
    });
  }

  #isCurrent(flight: Flight): boolean {
    return this.#current.get(flight.id) === flight;
  }
}

/** Fresh, or in the window that the call asks for, else in the entry's own. */
function isWithin(
  item: Item,
  window: 'staleIfError' | 'staleWhileRevalidate',
  request: FetchRequest,
  now: number,
): boolean {
  return now < item.expiresAt + (request[window] ?? item.durations[window]);
}
