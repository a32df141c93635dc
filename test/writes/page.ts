import { type Gate, gate } from '../support/index.js';

export const ANSWERS = ['at once', 'writes', 'pipes', 'throws', 'never', 'streams for ever'] as const;

export type Phase = 'handler' | 'body' | 'outer';

export interface Plan {
  answer: (typeof ANSWERS)[number];
  outer: 'none' | 'end wrapper' | 'after next';
  commitsIn: Phase;
  /** How many of the write's steps its client stays for. */
  staysFor: number;
}

/** The data behind one URL, and the one write that changes it, a step at a time. */
export class Page {
  readonly plan: Plan;
  version = 0;
  /** Where the write is waiting. */
  readonly steps: Gate[] = [];
  /** A read takes the data and then waits for this. */
  readsWaitFor: Gate | undefined;

  constructor(plan: Plan) {
    this.plan = plan;
  }

  async read() {
    const seen = String(this.version);
    await this.readsWaitFor?.opened;
    return seen;
  }

  async work(phase: Phase) {
    await this.#step();
    // A write that tells its client of a failure has changed nothing.
    const isRolledBack = this.plan.answer === 'throws' && !this.#failsUnseen();
    if (phase === this.plan.commitsIn && !isRolledBack) this.version++;
    await this.#step();
  }

  /** The handler throws after its second step. */
  #failsUnseen() {
    return this.plan.staysFor < 2;
  }

  #step() {
    const step = gate();
    this.steps.push(step);
    return step.opened;
  }
}
