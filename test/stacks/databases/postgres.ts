// A throwaway PostgreSQL cluster that listens only on a socket in its own directory.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

/** Debian keeps the server's programs off the PATH. */
const DEBIAN = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
const programs = [
  ...versions.map((version) => join(DEBIAN, version, 'bin')),
  ...(process.env.PATH ?? '').split(delimiter),
].find((directory) => existsSync(join(directory, 'initdb')));

export const skipsPostgres = !programs && !process.env.CI;

/** PostgreSQL refuses to run as root. */
function serverAccount() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

export async function startPostgres() {
  if (!programs) throw new Error('PostgreSQL is not installed: found no initdb');
  const directory = mkdtempSync(join(tmpdir(), 'stillwarm-pg-'));
  const account = serverAccount();
  if (account) chownSync(directory, account.uid, account.gid);
  const options = { ...account, cwd: directory, env: { LC_ALL: 'C' } };
  const setup = ['--pgdata=data', '--username=shop', '--auth=trust', '--encoding=UTF8', '--no-sync'];
  execFileSync(join(programs, 'initdb'), setup, options);

  const server = spawn(join(programs, 'postgres'), ['-D', 'data', '-F', '-h', '', '-k', directory], options);
  const exited = once(server, 'exit');
  await new Promise<void>((resolve, reject) => {
    let log = '';
    server.stderr.on('data', (chunk) => {
      log += chunk;
      if (log.includes('ready to accept connections')) resolve();
    });
    exited.then(() => reject(new Error(`PostgreSQL ended:\n${log}`)), reject);
  });
  return {
    connection: { host: directory, port: 5432, user: 'shop', database: 'postgres' },
    async stop() {
      server.kill('SIGTERM');
      await exited;
      rmSync(directory, { recursive: true });
    },
  };
}
