// A real cluster of two workers, in production, against the built package.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { appFolder } from './support/manual.js';

/** Resolves to the process id and the text of each warning that was printed. */
async function warningsOf({ primary = '', worker = '', flags = [] as string[] }) {
  const cwd = appFolder({ stillwarm: process.cwd(), ioredis: join(process.cwd(), 'node_modules/ioredis') });
  const app = `
    const cluster = require('node:cluster');
    const { createCache } = require('stillwarm');
    async function work() { ${worker} }
    if (cluster.isPrimary) {
      ${primary}
      cluster.on('exit', (_worker, code) => { process.exitCode ||= code; });
      cluster.fork();
      cluster.fork();
    } else work().then(() => setImmediate(() => process.exit()));
  `;
  writeFileSync(join(cwd, 'app.cjs'), app);
  const env = { ...process.env, NODE_ENV: 'production' };
  const { stderr } = await promisify(execFile)(process.execPath, [...flags, 'app.cjs'], { cwd, env });
  return [...stderr.matchAll(/\(node:(\d+)\) \[STILLWARM_CLUSTER\] (.*)/g)].map(([, pid, text]) => ({
    pid,
    text,
  }));
}

it('warns once in each worker, however many caches and builds it has, and names the cure', async () => {
  const worker = `createCache(); createCache(); (await import('stillwarm')).createCache();`;
  const warnings = await warningsOf({ worker });
  const warning = { text: expect.stringMatching(/^StillwarmWarning: .*`remote: redisTier\(client\)`/) };
  expect(warnings).toMatchObject([warning, warning]);
  expect(warnings[0].pid).not.toBe(warnings[1].pid);
});

it('says nothing of a cache in the primary, or of a store in a worker', async () => {
  const worker = `new (require('stillwarm').Store)({ maxBytes: '1mb' });`;
  expect(await warningsOf({ primary: 'createCache();', worker })).toEqual([]);
});

it('says nothing of a cache with `remote`', async () => {
  const worker = `
    const client = new (require('ioredis'))({ path: 'absent.sock', lazyConnect: true }).on('error', () => {});
    createCache({ remote: require('stillwarm/redis').redisTier(client), onError() {} });
  `;
  expect(await warningsOf({ worker })).toEqual([]);
});

it('is silenced by the flag that it names', async () => {
  const flags = ['--disable-warning=STILLWARM_CLUSTER'];
  expect(await warningsOf({ worker: 'createCache();', flags })).toEqual([]);
});
