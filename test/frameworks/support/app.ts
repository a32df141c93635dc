import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { writeRecipe } from './recipe.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

const NO_TELEMETRY = {
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  NUXT_TELEMETRY_DISABLED: '1',
  ASTRO_TELEMETRY_DISABLED: '1',
  STRAPI_TELEMETRY_DISABLED: 'true',
  STRAPI_DISABLE_UPDATE_NOTIFICATION: 'true',
};

export interface Framework {
  /** In docs/frameworks.md. */
  heading: string;
  /** Under test/frameworks. Its package.json has the scripts `build` and `start`. */
  folder: string;
}

export interface RunningApp {
  origin: string;
  stop(): Promise<void>;
}

const pathOf = ({ folder }: Framework): string => join(ROOT, 'test/frameworks', folder);

/** Their folders. The app may have other versions of them, which the package must not load. */
function ownDependencies(): string[] {
  const lock = readFileSync(join(ROOT, 'package-lock.json'), 'utf8');
  const packages: Record<string, { dev?: boolean }> = JSON.parse(lock).packages;
  return Object.keys(packages).filter((path) => path !== '' && !packages[path]?.dev);
}

/** Installs the framework, adds the built package and the page's recipe, and builds for production. */
export async function buildApp(framework: Framework): Promise<void> {
  const folder = pathOf(framework);
  if (!existsSync(join(folder, 'node_modules/.package-lock.json')))
    await finish(
      npm(framework, [
        'ci',
        '--include=dev',
        '--ignore-scripts',
        '--no-audit',
        '--no-fund',
        '--prefer-offline',
      ]),
    );
  const installed = join(folder, 'node_modules/stillwarm');
  rmSync(installed, { recursive: true, force: true });
  for (const part of ['package.json', 'dist', ...ownDependencies()])
    cpSync(join(ROOT, part), join(installed, part), { recursive: true, dereference: true });
  writeRecipe(framework.heading, folder);
  await finish(npm(framework, ['run', 'build']));
}

export async function startApp(framework: Framework, env: Record<string, string>): Promise<RunningApp> {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const { child, output } = npm(framework, ['start'], {
    PORT: `${port}`,
    HOST: '127.0.0.1',
    ORIGIN: origin,
    ...env,
  });
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`${framework.heading} did not start:\n${output()}`);
    await pause(100);
  }
  async function stop(): Promise<void> {
    if (child.exitCode !== null) return;
    process.kill(-(child.pid as number), 'SIGKILL');
    await once(child, 'exit');
  }
  return { origin, stop };
}

function npm(framework: Framework, args: string[], given: Record<string, string> = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(VITEST|TEST$|MODE$|DEV$|PROD$|SSR$|BASE_URL$)/.test(name),
  );
  const env = { ...Object.fromEntries(inherited), ...NO_TELEMETRY, NODE_ENV: 'production', ...given };
  const child = spawn('npm', args, {
    cwd: pathOf(framework),
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const chunks: Buffer[] = [];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => chunks.push(chunk));
  return { child, output: (): string => Buffer.concat(chunks).toString() };
}

async function finish({ child, output }: { child: ChildProcess; output(): string }): Promise<void> {
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error(`${child.spawnargs.join(' ')} failed:\n${output()}`);
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}
