import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    root: fileURLToPath(new URL('../..', import.meta.url)),
    include: ['test/frameworks/*.test.ts'],
    reporters: ['minimal'],
    // Each file installs and builds an app.
    fileParallelism: false,
    hookTimeout: 900_000,
    testTimeout: 60_000,
    expect: { poll: { timeout: 20_000 } },
  },
});
