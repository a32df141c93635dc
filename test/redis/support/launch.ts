// How redis-server is started. The benchmark uses this too, so it must not import vitest.
import type { ChildProcess } from 'node:child_process';

/** It saves only when told to. `directory` should be new, since Redis loads a dump that it finds there. */
export function redisArguments(port: number, directory: string): string[] {
  return ['--port', `${port}`, '--bind', '127.0.0.1', '--dir', directory, '--save', ''];
}

/** Resolves to its log so far, which it must be writing to a pipe. */
export function whenReady(child: ChildProcess): Promise<string> {
  return new Promise((resolve, reject) => {
    let log = '';
    child.stdout?.on('data', (chunk) => {
      log += chunk;
      if (log.includes('Ready to accept connections')) resolve(log);
    });
    child.once('error', reject).once('close', () => reject(new Error(`redis-server ended:\n${log}`)));
  });
}
