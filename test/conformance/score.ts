import type { Results, Test } from './suite.js';

export const KINDS = ['required', 'optimal'] as const;

export interface Verdict {
  readonly id: string;
  readonly kind: (typeof KINDS)[number];
  /** Why the test does not count as passed. */
  readonly failure: string | undefined;
}

/** The required and optimal tests, by id. One passes only if all that it depends on pass too. */
export function judge(tests: readonly Test[], results: Results): Verdict[] {
  const dependencies = new Map(tests.map((test) => [test.id, test.depends_on ?? []]));

  function failureOf(id: string): string | undefined {
    const unmet = dependencies.get(id)?.find((other) => failureOf(other) !== undefined);
    if (unmet) return `depends on ${unmet} (${failureOf(unmet)})`;
    const result = results[id];
    return result === true ? undefined : (result?.join(': ') ?? 'did not run');
  }

  return tests
    .flatMap(({ id, kind = 'required' }) => (kind === 'check' ? [] : { id, kind, failure: failureOf(id) }))
    .sort((a, b) => (a.id < b.id ? -1 : 1));
}

export function passedIds(verdicts: readonly Verdict[]): string[] {
  return verdicts.filter((verdict) => verdict.failure === undefined).map((verdict) => verdict.id);
}
