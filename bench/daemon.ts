import { type ChildProcess, spawn } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../test/support/free-port.js';
import type { Command } from './speed/pinning.js';

export interface Daemon {
  readonly child: ChildProcess;
  readonly port: number;
  stop(): Promise<void>;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Runs another program's server with a free port and a directory of its own. Neither outlives this process. */
export async function startDaemon(commandFor: (port: number, directory: string) => Command): Promise<Daemon> {
  const port = await freePort();
  const directory = mkdtempSync(join(tmpdir(), 'stillwarm-bench-'));
  // Started by root, a proxy runs its workers as another user.
  chmodSync(directory, 0o755);
  const [program, ...words] = commandFor(port, directory);
  const child = spawn(program, words, { stdio: ['ignore', 'pipe', 'pipe'] });
  const ended = new Promise((resolve) => child.once('close', resolve));
  const remove = (): void => rmSync(directory, { recursive: true, force: true, maxRetries: 5 });

  // It cannot tell that its parent has gone, and a signal would end this process without an `exit` event.
  const exit = (): never => process.exit(1);
  function abandon(): void {
    child.kill();
    remove();
  }
  process.once('exit', abandon);
  for (const signal of SIGNALS) process.once(signal, exit);

  return {
    child,
    port,
    async stop() {
      child.kill();
      await ended;
      remove();
      process.off('exit', abandon);
      for (const signal of SIGNALS) process.off(signal, exit);
    },
  };
}
