import type { Purge } from '../purge/purge.js';
import { MultiMap } from '../support/multimap.js';
import type { Filling } from './filling.js';
import { Flight, type Landing } from './flight.js';

/** The fills under way, the flights that some of them lead, and the memory that they take. */
export class Fills {
  readonly #byKey = new MultiMap<Filling>();
  readonly #flights = new Map<string, Flight>();
  readonly #whenIdle: (() => void)[] = [];
  #captureRoom: number;

  constructor(maxCapturedBytes: number) {
    this.#captureRoom = maxCapturedBytes;
  }

  add(key: string, fill: Filling): void {
    this.#byKey.add(key, fill);
  }

  delete(key: string, fill: Filling): void {
    this.#byKey.delete(key, fill);
    if (this.#byKey.size === 0) for (const resolve of this.#whenIdle.splice(0)) resolve();
  }

  /** Those for the same key that began before `fill`. */
  before(key: string, fill: Filling): Filling[] {
    const fills = [...this.#byKey.get(key)];
    return fills.slice(0, Math.max(fills.indexOf(fill), 0));
  }

  flight(key: string): Flight | undefined {
    return this.#flights.get(key);
  }

  /** Later requests join this one, even if an overdue flight has the same key. */
  launch(key: string, now: number): Flight {
    const flight = new Flight(key, now);
    this.#flights.set(key, flight);
    return flight;
  }

  land(flight: Flight, landing: Landing): void {
    if (this.#flights.get(flight.key) === flight) this.#flights.delete(flight.key);
    flight.land(landing);
  }

  notePurge(purge: Purge): void {
    for (const fill of [...this.#byKey.values()]) fill.notePurge(purge);
  }

  reserve(bytes: number): boolean {
    if (bytes > this.#captureRoom) return false;
    this.#captureRoom -= bytes;
    return true;
  }

  release(bytes: number): void {
    this.#captureRoom += bytes;
  }

  idle(): Promise<void> {
    return this.#byKey.size === 0
      ? Promise.resolve()
      : new Promise((resolve) => this.#whenIdle.push(resolve));
  }
}
