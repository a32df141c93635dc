import { afterEach, expect, test, vi } from 'vitest';
import { systemClock } from '../../src/support/clock.js';
import { setUp } from './support.js';

const HOUR = 3_600_000;

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

/** Stands in for real time: the prototype's method is what the clock takes for the real one. */
function realTicks() {
  return vi.spyOn(Object.getPrototypeOf(performance) as typeof performance, 'now').mockReturnValue(0);
}

test('a write moves the timer to new fakes, for the earliest death', () => {
  vi.useFakeTimers();
  const { store, clock, removed } = setUp();
  store.set('soon', 1, { ttl: 100 });
  vi.useRealTimers();
  vi.useFakeTimers();
  store.set('never', 1);
  clock.now = 100;
  vi.advanceTimersByTime(350);
  expect(removed).toEqual(['expire soon']);
});

test('a real timer is cleared by the real clearTimeout once fakes are installed', () => {
  const cleared = vi.spyOn(globalThis, 'clearTimeout');
  const { fill } = setUp({ ttl: '1h' });
  fill('a');
  vi.useFakeTimers();
  fill('bc');
  expect([cleared.mock.calls.length, vi.getTimerCount()]).toEqual([1, 1]);
  vi.useRealTimers();
});

test.each([[['Date', 'setTimeout', 'clearTimeout', 'performance']], [['Date']]] as const)(
  'a real timer is set once %j are restored',
  (toFake) => {
    const started = vi.spyOn(globalThis, 'setTimeout');
    vi.useFakeTimers({ now: 0, toFake: [...toFake] });
    const { fill } = setUp({ now: undefined, ttl: '1h' });
    fill('a');
    vi.useRealTimers();
    started.mockClear();
    fill('bc');
    expect(started.mock.calls.map(([, delay]) => delay)).toEqual([250]);
  },
);

test.each([
  ['Date', (date: number) => void vi.useFakeTimers({ toFake: ['Date'] }).setSystemTime(date)],
  ['Date.now', (date: number) => void vi.spyOn(Date, 'now').mockReturnValue(date)],
])('real time does not count when only %s is faked', (_name, setDate) => {
  const ticks = realTicks();
  const madeBefore = systemClock();
  setDate(1e12);
  const clocks = [madeBefore, systemClock()].map(({ now }) => ({ now, start: now() }));
  ticks.mockReturnValue(HOUR);
  setDate(1e12 + 1);
  expect(clocks.map(({ now, start }) => now() - start)).toEqual([1, 1]);
});

test('restoring fakes that ran ahead neither turns the clock back nor adds the uptime', () => {
  realTicks().mockReturnValue(100 * HOUR);
  vi.useFakeTimers();
  const { now } = systemClock();
  vi.advanceTimersByTime(HOUR);
  const before = now();
  vi.useRealTimers();
  expect(now()).toBe(before);
});

test('fakes installed at an earlier date count from their start', () => {
  const { now } = systemClock();
  const before = now();
  vi.useFakeTimers({ now: 0 });
  vi.advanceTimersByTime(HOUR);
  expect(now() - before).toBe(HOUR);
});
