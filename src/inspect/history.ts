import type { DryRun } from '../dry-run/dry-run.js';
import type { Entries } from '../memory/entries.js';
import { startTimer } from '../support/timers.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Sample } from './views.js';

const SAMPLE_EVERY_MS = 1000;
const MAX_SAMPLES = 300;

/** The last five minutes. Kept here, so that the page opens with its charts drawn, whichever process answers. */
export class History {
  readonly #telemetry: Telemetry;
  readonly #entries: Entries;
  readonly #dryRun: (() => DryRun | undefined) | undefined;
  readonly #samples: Sample[] = [];

  constructor(telemetry: Telemetry, entries: Entries, dryRun?: () => DryRun | undefined) {
    this.#dryRun = dryRun;
    this.#telemetry = telemetry;
    this.#entries = entries;
    History.#keepSampling(new WeakRef(this));
  }

  /** Up to this moment. */
  get samples(): Sample[] {
    return [...this.#samples, this.#sample()];
  }

  /** Weakly, so that the timer does not hold on to a cache that the app has dropped. */
  static #keepSampling(reference: WeakRef<History>): void {
    const history = reference.deref();
    if (!history) return;
    if (history.#samples.push(history.#sample()) > MAX_SAMPLES) history.#samples.shift();
    startTimer(SAMPLE_EVERY_MS, History.#keepSampling.bind(History, reference));
  }

  #sample(): Sample {
    const telemetry = this.#telemetry;
    const { hit, stale, coalesced, miss, bypass } = telemetry.requests;
    const fromCache = hit + stale + coalesced;
    // A would-be hit has been counted as a bypass.
    const wouldBe = this.#dryRun?.()?.evidence.totals.hits ?? 0;
    return [telemetry.uptime, fromCache + miss + bypass, fromCache + wouldBe, this.#entries.bytes];
  }
}
