import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';

/** These start Redis, a browser or other processes, or generate their cases. */
const SLOW = [
  'test/{redis,differential}/**/*.test.ts',
  'test/inspect/{page,redis}.test.ts',
  'test/snapshot/processes.test.ts',
  'test/{cluster,examples,readme,restarts,warm-process}.test.ts',
];

/**
 * Spies, fake timers, the environment, channels and warnings belong to the whole process, and so do the helpers built
 * on them. A timer or a save that another file left running would show up there.
 */
const PROCESS_WIDE =
  /\bvi\.(spyOn|stub|mock|useFakeTimers|setSystemTime)|\bprocess\.(on|listener|getActive|memory)|diagnostics_channel|\b(warnings|silenceWarnings|nextSave|heldSave)\(/;

/** These have packages of their own, and their own scripts. */
const APART = ['stacks', 'frameworks', 'conformance'];

/** Each of these gets a process of its own. The other quick files share workers, which saves loading the frameworks. */
const ALONE = readdirSync(new URL('test', import.meta.url), { withFileTypes: true })
  .filter(({ name }) => !APART.includes(name))
  .flatMap((one) =>
    one.isDirectory()
      ? readdirSync(new URL(`test/${one.name}`, import.meta.url)).map((name) => `${one.name}/${name}`)
      : [one.name],
  )
  .map((path) => `test/${path}`)
  .filter((path) => path.endsWith('.test.ts'))
  .filter((path) => PROCESS_WIDE.test(readFileSync(new URL(path, import.meta.url), 'utf8')));

export default defineConfig({
  test: {
    testTimeout: 15_000,
    reporters: ['minimal'],
    projects: [
      {
        extends: true,
        test: {
          name: 'quick',
          include: ['test/**/*.test.ts'],
          exclude: [...SLOW, ...ALONE, `test/{${APART}}/**`],
          isolate: false,
        },
      },
      { extends: true, test: { name: 'quick-alone', include: ALONE, exclude: SLOW } },
      { extends: true, test: { name: 'slow', include: SLOW } },
    ],
  },
});
