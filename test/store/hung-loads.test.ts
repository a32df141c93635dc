import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { StoreOptions } from '../../src/store/index.js';
import { pending, setUp } from './support.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

const TIMED_OUT = { code: 'ERR_STILLWARM_LOAD_TIMEOUT' };

/** A store whose loader hangs, and holds a value for `a` that expired just now. */
function hanging(options: StoreOptions<unknown, unknown>, { obeysSignal = false } = {}) {
  const load = pending();
  const signals: AbortSignal[] = [];
  const made = setUp({
    ttl: 10,
    loader(_key, { signal }) {
      signals.push(signal);
      if (obeysSignal) signal.addEventListener('abort', () => load.reject(signal.reason));
      return load.loader();
    },
    ...options,
  });
  made.fill('a');
  made.clock.now = 10;
  return { ...made, load, signals };
}

test('a refresh is aborted by the last caller to give up on it, which is no failure', async () => {
  const { store, clock, signals, errors } = hanging({ staleWhileRevalidate: 10 }, { obeysSignal: true });
  await store.fetch('a');
  clock.now = 20;
  const callers = [new AbortController(), new AbortController()];
  const results = Promise.allSettled(callers.map(({ signal }) => store.fetch('a', { signal })));
  for (const caller of callers) {
    expect(signals.map(({ aborted }) => aborted)).toEqual([false]);
    caller.abort();
  }
  await results;
  expect(await store.fetch('a', () => 'new')).toBe('new');
  expect([signals[0]?.aborted, store.loading, errors]).toEqual([true, 0, []]);
});

test('a refresh outlives the signal of the caller that got the stale value', async () => {
  const { store, load } = hanging({ staleWhileRevalidate: 10 });
  const caller = new AbortController();
  await store.fetch('a', { signal: caller.signal });
  caller.abort();
  load.resolve('new');
  await store.close();
  expect(store.get('a')).toBe('new');
});

test.each([true, false])('loadTimeout rejects all callers (signal obeyed: %s)', async (obeysSignal) => {
  const { store, signals } = hanging({ loadTimeout: '1s' }, { obeysSignal });
  const first = store.fetch('a').catch((error) => error);
  await vi.advanceTimersByTimeAsync(999);
  const second = store.fetch('a', { signal: new AbortController().signal }).catch((error) => error);
  expect(store.loading).toBe(1);
  await vi.advanceTimersByTimeAsync(1);
  expect([await first, await second, signals[0]?.reason]).toMatchObject([TIMED_OUT, TIMED_OUT, TIMED_OUT]);
  expect([store.loading, await store.fetch('a', () => 'new')]).toEqual([0, 'new']);
});

test.each(['resolve', 'reject'] as const)(
  'staleIfError covers a timeout, and a late %s is lost',
  async (end) => {
    const { store, load, errors } = hanging({ loadTimeout: 100, staleIfError: '1h' });
    const result = store.fetch('a');
    await vi.advanceTimersByTimeAsync(100);
    load[end](new Error('late'));
    await vi.advanceTimersByTimeAsync(0);
    expect([await result, store.peek('a', { stale: true }), errors]).toEqual(['A', 'A', []]);
  },
);

test('a refresh that times out is reported, and the next caller starts another', async () => {
  const { store, errors, signals } = hanging({ loadTimeout: 100, staleWhileRevalidate: '1h' });
  await store.fetch('a');
  await vi.advanceTimersByTimeAsync(100);
  await store.fetch('a');
  expect(errors).toMatchObject([{ code: 'ERR_STILLWARM_LOADER', cause: TIMED_OUT }]);
  expect(signals).toHaveLength(2);
});

test('loadTimeout also ends loads that were overtaken or abandoned', async () => {
  const { store } = hanging({ loadTimeout: 100 });
  const caller = new AbortController();
  const results = Promise.allSettled([store.fetch('a'), store.fetch('b', { signal: caller.signal })]);
  store.set('a', 'set');
  caller.abort();
  await vi.advanceTimersByTimeAsync(100);
  await results;
  expect([store.loading, store.get('a')]).toEqual([0, 'set']);
});

test('the timer holds the process only while a caller waits', async () => {
  const { store, clock } = hanging({ loadTimeout: 100, staleWhileRevalidate: 10 });
  const started = vi.spyOn(globalThis, 'setTimeout');
  await store.fetch('a');
  const timer = started.mock.results[0]?.value as NodeJS.Timeout;
  expect(timer.hasRef()).toBe(false);
  clock.now = 20;
  const caller = new AbortController();
  const result = store.fetch('a', { signal: caller.signal }).catch(() => {});
  expect(timer.hasRef()).toBe(true);
  caller.abort();
  await result;
  expect(timer.hasRef()).toBe(false);
});

test('a load that ends in time leaves no timer', async () => {
  const { store } = setUp({ loadTimeout: '1s' });
  await Promise.allSettled([store.fetch('a', () => 1), store.fetch('b', () => Promise.reject(new Error()))]);
  expect(vi.getTimerCount()).toBe(0);
});

test.each([0, -1, 'soon'])('refuses a loadTimeout of %s', (loadTimeout) => {
  expect(() => setUp({ loadTimeout })).toThrow('`loadTimeout`');
});
