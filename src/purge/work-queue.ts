import { STEPS_PER_CHECK, startTurn } from '../support/timers.js';
import { inNextTurn } from './soon.js';

interface Job {
  readonly steps: Iterator<unknown>;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** Long jobs that share one slice of each turn of the event loop, however many there are. */
export class WorkQueue {
  /** In the order of their next go, so that a short job does not wait for the end of a long one. */
  readonly #waiting = new Set<Job>();
  /** Undefined until this turn's first step. */
  #isTimeUp: (() => boolean) | undefined = undefined;
  #stepsThisTurn = 0;
  #isSliceUsed = false;

  /** Begins at once if this turn has time left. */
  run(steps: Iterator<unknown>): Promise<void> {
    return new Promise((resolve, reject) => this.#advance({ steps, resolve, reject }, Infinity));
  }

  #advance(job: Job, maxSteps: number): void {
    try {
      for (let taken = 0; taken < maxSteps && this.#mayStep(); taken++) {
        if (!job.steps.next().done) continue;
        job.resolve();
        return;
      }
      this.#waiting.add(job);
    } catch (error) {
      job.reject(error);
    }
  }

  #mayStep(): boolean {
    if (!this.#isTimeUp) {
      this.#isTimeUp = startTurn();
      inNextTurn(() => this.#nextTurn());
    }
    if (++this.#stepsThisTurn % STEPS_PER_CHECK === 0) this.#isSliceUsed ||= this.#isTimeUp();
    return !this.#isSliceUsed;
  }

  #nextTurn(): void {
    this.#isTimeUp = undefined;
    this.#stepsThisTurn = 0;
    this.#isSliceUsed = false;
    for (const job of this.#waiting) {
      if (this.#isSliceUsed) return;
      this.#waiting.delete(job);
      this.#advance(job, STEPS_PER_CHECK);
    }
  }
}
