import { rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Case, caseOf, plainest, print, simplerThan } from './cases.js';
import { type Fault, judge } from './comparison.js';
import { takeOverEventLoop } from './event-loop.js';
import { rareCases } from './rare.js';
import { directory } from './sources.js';
import { states } from './states.js';

// Generates apps, runs each with the cache and without, and compares what the client and each layer see.
//
//   DIFF_SEED=5000 DIFF_CASES=20000 npx vitest run test/differential    the cases with seeds from 5000 on
//   DIFF_CASE='{"state":"hit"}' npx vitest run test/differential        one case, as a failure prints it

const DEFAULT_CASES = 500;
const { DIFF_SEED = 1, DIFF_CASES = DEFAULT_CASES, DIFF_CASE } = process.env;
const [firstSeed, count] = [Number(DIFF_SEED), Number(DIFF_CASES)];

/** One fault shows in many cases, so only the first few of each kind are shrunk and shown. */
const SHOWN_OF_A_KIND = 3;

beforeAll(() => takeOverEventLoop(directory));
afterAll(() => rmSync(directory, { recursive: true }));

/** The plainest case to be found that has the same kind of fault. */
async function shrink(spec: Case, fault: Fault): Promise<[Case, Fault]> {
  for (const simpler of simplerThan(spec)) {
    const [first] = (await judge(simpler)).faults;
    if (first?.kind === fault.kind) return shrink(simpler, first);
  }
  return [spec, fault];
}

it.runIf(DIFF_CASE)('behaves the same with the cache in the given case', async () => {
  expect((await judge({ ...plainest, ...JSON.parse(DIFF_CASE ?? '') })).faults).toEqual([]);
});

it.skipIf(DIFF_CASE).for(Object.entries(rareCases))(
  'behaves the same with the cache when %s',
  async ([, spec]) => {
    expect((await judge({ ...plainest, ...spec })).faults).toEqual([]);
  },
);

it.skipIf(DIFF_CASE)(
  `behaves the same with the cache in ${count} generated apps`,
  { timeout: 60_000 + count * 100 },
  async () => {
    const unreached = new Set(Object.keys(states));
    const failed = new Map<string, number>();
    const reports = new Map<string, string>();

    for (let seed = firstSeed; seed < firstSeed + count; seed++) {
      const spec = caseOf(seed);
      const { faults, outcomes } = await judge(spec);
      if (outcomes.some((outcome) => states[spec.state]?.shows.test(outcome))) unreached.delete(spec.state);
      const [fault] = faults;
      if (!fault) continue;
      const earlier = failed.get(fault.kind) ?? 0;
      failed.set(fault.kind, earlier + 1);
      if (earlier >= SHOWN_OF_A_KIND) continue;
      const [smallest, { kind, detail = '' }] = await shrink(spec, fault);
      const lines = [
        kind,
        detail,
        `DIFF_CASE='${print(smallest)}'`,
        `from DIFF_SEED=${seed} DIFF_CASES=1: ${print(spec)}`,
      ];
      reports.set(print(smallest), lines.filter(Boolean).join('\n  '));
    }

    if (firstSeed === 1 && count >= DEFAULT_CASES)
      expect.soft([...unreached], 'states that no case reached').toEqual([]);
    const tally = [...failed].map(([kind, times]) => `${times} × ${kind}`);
    if (failed.size) expect.fail([...tally, '', ...[...reports.values()].sort()].join('\n'));
  },
);
