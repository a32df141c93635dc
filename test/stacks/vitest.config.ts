import { fileURLToPath } from 'node:url';
import { defineConfig, type Plugin } from 'vitest/config';

const pathOf = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** One set of tests, and the adapter with them, takes Nest from the folder of each version in turn. */
function nestFrom(folder: string): Plugin {
  return {
    name: folder,
    enforce: 'pre',
    resolveId(id) {
      const isNests = /^(@nestjs\/|rxjs$|class-transformer$)/.test(id);
      return isNests ? this.resolve(id, pathOf(`${folder}/package.json`)) : undefined;
    },
  };
}

const shared = { root: pathOf('../..'), testTimeout: 15_000, isolate: false };

const nests = ['nest11', 'nest12'].map((name) => ({
  plugins: [nestFrom(name)],
  test: {
    ...shared,
    name,
    include: ['test/stacks/nest/*.test.ts', 'test/contract/*.test.ts'],
    // These build apps of their own.
    exclude: ['test/contract/{express,koa,node}.test.ts'],
    setupFiles: ['test/stacks/nest/contract.ts'],
  },
}));

const recipes = {
  plugins: [nestFrom('recipes')],
  test: { ...shared, name: 'recipes', include: ['test/stacks/recipes/*.test.ts'] },
};

const databases = {
  test: { ...shared, name: 'databases', include: ['test/stacks/databases/*.test.ts'] },
};

export default defineConfig({ test: { reporters: ['minimal'], projects: [...nests, recipes, databases] } });
