import { execFileSync, fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { get, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { build } from 'esbuild';
import { beforeAll, expect, onTestFinished } from 'vitest';
import type { PurgeOptions, PurgeTarget } from '../../../src/index.js';
import type { Order, Settings, State } from './child.js';
import { HOST, type keyspaceOn } from './fleet.js';
import { killerOf, until } from './servers.js';

type Reply = { body: string; headers?: Record<string, string> };

/** The handler of every process. It runs in the test, which can therefore count and hold its calls. */
export type Origin = (url: string, headers: IncomingHttpHeaders) => Reply | Promise<Reply>;

export type Process = Awaited<ReturnType<typeof launch>>;

const CHILD = 'test/redis/support/child.ts';

/** By commit. The empty one is the working tree. */
const scripts = new Map<string, string>();

export const hasCommit = (commit: string) => spawnSync('git', ['cat-file', '-e', commit]).status === 0;

/** Call in a suite that launches processes. Bundled, a child starts several times as fast. */
export function bundleChild(commit = ''): void {
  beforeAll(async () => {
    const directory = mkdtempSync(join(tmpdir(), 'stillwarm-'));
    const script = join(directory, 'child.cjs');
    scripts.set(commit, script);
    if (commit) {
      execFileSync('git', [
        'archive',
        '--output',
        join(directory, 'tree.tar'),
        commit,
        'src',
        dirname(CHILD),
      ]);
      execFileSync('tar', ['-xf', 'tree.tar'], { cwd: directory });
    }
    await build({
      entryPoints: [commit ? join(directory, CHILD) : CHILD],
      nodePaths: [resolve('node_modules')],
      outfile: script,
      bundle: true,
      platform: 'node',
      // The client is then found through NODE_PATH.
      supported: { 'dynamic-import': false },
    });
    return () => rmSync(directory, { recursive: true });
  });
}

export async function launch(settings: Settings, origin: Origin, commit = '') {
  const env = { ...process.env, NODE_PATH: resolve('node_modules') };
  const child = fork(scripts.get(commit) as string, [JSON.stringify(settings)], { env, execArgv: [] });
  const kill = killerOf(child);
  onTestFinished(kill);
  const exited = once(child, 'exit');
  const results: ((result: never) => void)[] = [];
  const order = <T>(order: Order) =>
    new Promise<T>((resolve) => child.send({ id: results.push(resolve) - 1, order }, () => {}));

  const died = exited.then(() => Promise.reject(new Error('The process ended before it listened')));
  const [{ port }] = await Promise.race([once(child, 'message'), died]);
  child.on(
    'message',
    async (message: { id: number; result: never; call: number; url?: string; headers: never }) => {
      if (message.url === undefined) results[message.id]?.(message.result);
      else
        void order({
          do: 'reply',
          call: message.call,
          headers: {},
          ...(await origin(message.url, message.headers)),
        });
    },
  );

  return {
    async body(path = '/', headers: Record<string, string> = {}): Promise<string> {
      const request = get({ host: '127.0.0.1', port, path, headers: { ...HOST, ...headers }, agent: false });
      const [response] = await once(request, 'response');
      return text(response as IncomingMessage);
    },
    /** Resolves to the count, or to the error's code. */
    purge: (target: PurgeTarget, options?: PurgeOptions) =>
      order<number | string>({ do: 'purge', target, options }),
    delete: (key: string) => order<boolean | string>({ do: 'delete', key }),
    state: () => order<State>({ do: 'state' }),
    /** Closes the server, the cache and the client. Resolves to the exit code and signal. */
    close() {
      void order({ do: 'close' });
      return exited;
    },
    kill,
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
  };
}

/** Resolves once each process is in touch with Redis, and has applied every purge that it has. */
export const caughtUp = (processes: Process[], { logEnd }: ReturnType<typeof keyspaceOn>) =>
  until(async () => {
    const position = (await logEnd()) ?? 'a log';
    for (const { state } of processes) expect(await state()).toMatchObject({ position, isUp: true });
  });
