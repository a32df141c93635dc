import { defineConfig } from 'vitest/config';

/** These start Redis, a browser or other processes, or generate their cases. */
const SLOW = [
  'test/{redis,differential}/**/*.test.ts',
  'test/inspect/{page,redis}.test.ts',
  'test/snapshot/processes.test.ts',
  'test/{examples,readme}.test.ts',
];

export default defineConfig({
  test: {
    testTimeout: 15_000,
    reporters: ['minimal'],
    projects: [
      { extends: true, test: { name: 'quick', include: ['test/**/*.test.ts'], exclude: SLOW } },
      { extends: true, test: { name: 'slow', include: SLOW } },
    ],
  },
});
