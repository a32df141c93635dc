// Runs the HTTP caching test suite through each adapter, and fails if a test of the baseline does not pass.
// `--update` adds the tests that now pass on every adapter to the baseline.
import { fork } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { ADAPTERS, type Adapter } from './apps.js';
import { judge, KINDS, passedIds, type Verdict } from './score.js';
import { loadTests, type Results } from './suite.js';

const BASELINE = new URL('baseline.txt', import.meta.url);
const TIME_LIMIT_MS = 180_000;

function run(adapter: Adapter): Promise<Results> {
  return new Promise((resolve, reject) => {
    fork(new URL('worker.ts', import.meta.url), [adapter], { timeout: TIME_LIMIT_MS })
      .on('message', (results) => resolve(results as Results))
      .on('error', reject)
      .on('close', (code, signal) => {
        const how = signal ? `was stopped by ${signal}` : `exited with ${code}`;
        reject(new Error(`The ${adapter} run ${how} before it had results (limit: ${TIME_LIMIT_MS} ms)`));
      });
  });
}

function report(adapter: Adapter, verdicts: readonly Verdict[]): void {
  for (const kind of KINDS) {
    const ofKind = verdicts.filter((verdict) => verdict.kind === kind);
    console.log(`${adapter}: ${passedIds(ofKind).length} of ${ofKind.length} ${kind} tests pass`);
    for (const { id, failure } of ofKind) if (failure !== undefined) console.log(`  ${id}: ${failure}`);
  }
}

const { values: flags } = parseArgs({ options: { update: { type: 'boolean' } } });
const baseline = readFileSync(BASELINE, 'utf8').match(/\S+/g) ?? ([] as string[]);
const tests = await loadTests();
const runs = await Promise.all(
  ADAPTERS.map(async (adapter) => ({ adapter, verdicts: judge(tests, await run(adapter)) })),
);

for (const { adapter, verdicts } of runs) report(adapter, verdicts);

for (const { adapter, verdicts } of runs) {
  const passed = passedIds(verdicts);
  const lost = baseline.filter((id) => !passed.includes(id));
  if (lost.length === 0) continue;
  console.error(`\nNo longer passing on ${adapter}: ${lost.join(', ')}`);
  process.exitCode = 1;
}

const gained = runs
  .map(({ verdicts }) => passedIds(verdicts))
  .reduce((common, passed) => common.filter((id) => passed.includes(id)))
  .filter((id) => !baseline.includes(id));

if (gained.length > 0 && flags.update) {
  writeFileSync(BASELINE, `${[...baseline, ...gained].sort().join('\n')}\n`);
  console.log(`\nAdded ${gained.length} to the baseline.`);
} else if (gained.length > 0) {
  console.log(`\nNewly passing: ${gained.join(', ')}\nKeep them with \`npm run conformance -- --update\`.`);
}
