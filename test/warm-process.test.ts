import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { beforeAll, describe, expect, it } from 'vitest';

let script = '';

beforeAll(async () => {
  const directory = mkdtempSync(join(tmpdir(), 'stillwarm-'));
  script = join(directory, 'child.mjs');
  const entryPoints = ['test/support/warm-child.ts'];
  await build({ entryPoints, outfile: script, bundle: true, platform: 'node', format: 'esm' });
  return () => rmSync(directory, { recursive: true });
});

describe('a process with a warmer', () => {
  it.for([
    ['a renewal is planned', 'answers', { stored: 1, notStored: [] }],
    ['a retry is planned', 'fails', { stored: 0, notStored: [{ url: '/', reason: 'status', status: 500 }] }],
    ['its handler never answers', 'times-out', { stored: 0, notStored: [{ url: '/', reason: 'timeout' }] }],
    ['nothing awaits the first round', 'unawaited', {}],
  ] as const)('ends by itself when %s', async ([, mode, report]) => {
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [script, mode], {
      timeout: 12_000,
    });
    expect(JSON.parse(stdout)).toEqual(report);
    expect(stderr).toBe('');
  });
});
