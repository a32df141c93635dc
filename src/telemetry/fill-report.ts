import type { HeaderMap } from '../http/headers.js';
import type { Clock } from '../support/clock.js';
import type { NotStored } from './detail.js';
import { BYPASSES } from './detail.js';
import type { RouteFigures } from './routes.js';
import type { RequestFacts, Telemetry } from './telemetry.js';

export type FillListener = Pick<Telemetry, 'routes' | 'notStored' | 'filled'>;

/** Times one fill, and tells of it once it has both an answer and an end, whichever comes first. */
export class FillReport {
  /** By the cache's clock. */
  readonly startedAt: number;
  /** The handler's, and how long it took to give one. */
  status: number | undefined = undefined;
  took = 0;
  /** The one that answered. */
  route: RouteFigures | undefined = undefined;

  readonly #telemetry: FillListener;
  readonly #clock: Clock;
  readonly #request: RequestFacts;
  readonly #startedTick: number = performance.now();
  #end: { readonly reason: NotStored | undefined } | undefined = undefined;

  constructor(telemetry: FillListener, clock: Clock, request: RequestFacts) {
    this.#telemetry = telemetry;
    this.#clock = clock;
    this.#request = request;
    this.startedAt = clock.now();
  }

  answered(status: number): void {
    if (this.status !== undefined) return;
    // The clock may be a test's, and the system's counts only whole milliseconds.
    const ticks = performance.now() - this.#startedTick;
    const byClock = this.#clock.now() - this.startedAt;
    this.took = byClock > ticks + 1 ? byClock : ticks;
    this.status = status;
    this.route = this.#telemetry.routes.of(this.#request, status);
    this.#publish();
  }

  /** `headers` are those that ruled the response out. */
  ended(reason: NotStored | undefined, headers?: HeaderMap): void {
    // The inner layer accounts for that request.
    if (reason === 'inner-layer') return;
    if (reason) this.#telemetry.notStored(this.#request, reason, { status: this.status, headers });
    this.#end = { reason };
    this.#publish();
  }

  #publish(): void {
    if (this.status !== undefined && this.#end && !BYPASSES.has(this.#end.reason))
      this.#telemetry.filled(this.#request, this.status, this.took, this.#end.reason);
  }
}
