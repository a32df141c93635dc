// Installs the package as its users do, outside the checkout, then compiles and runs the programs in
// consumers/ as ES modules and as CommonJS. The git install takes HEAD, not the working tree.
import { type SpawnSyncReturns, spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

interface Consumer {
  /** Its file in consumers/, without the extension. */
  program: string;
  /** What it installs beside stillwarm and Node's types. */
  packages: string[];
  /** What it must do without, even if another package brought it along. */
  without: string[];
  /** Its own packages are ES modules, which CommonJS can only `require` as such. */
  requiresEsm?: boolean;
}

const EXPRESS = ['express', '@types/express', '@types/express-serve-static-core'];
const KOA = ['koa', '@types/koa'];

const nest = (major: number): string[] => [
  ...['common', 'core', 'platform-express'].map((part) => `@nestjs/${part}@${major}`),
  '@types/express',
];

const CONSUMERS = {
  node: { program: 'node', packages: [], without: [...EXPRESS, ...KOA] },
  express: { program: 'express', packages: ['express', '@types/express'], without: KOA },
  koa: { program: 'koa', packages: KOA, without: EXPRESS },
  nest11: { program: 'nest', packages: nest(11), without: KOA },
  nest12: { program: 'nest', packages: nest(12), without: KOA, requiresEsm: true },
} satisfies Record<string, Consumer>;

const root = fileURLToPath(new URL('..', import.meta.url));
const { name, version, devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

function attempt(cwd: string, command: string, args: string[]): SpawnSyncReturns<string> {
  const result = spawnSync(command, args, { cwd, encoding: 'utf8', timeout: 300_000 });
  if (result.error) throw result.error;
  return result;
}

function run(cwd: string, command: string, args: string[]): void {
  const { status, stdout, stderr } = attempt(cwd, command, args);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stdout}${stderr}`);
}

function install(project: string, source: string, { packages, without }: Consumer): void {
  const specs = ['@types/node', ...packages].map((pkg) =>
    pkg in devDependencies ? `${pkg}@${devDependencies[pkg]}` : pkg,
  );
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  run(project, 'npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', source, ...specs]);
  for (const pkg of without) rmSync(join(project, 'node_modules', pkg), { recursive: true, force: true });
}

function compile(folder: string, file: string): void {
  const flags = [
    '--strict',
    '--module',
    'nodenext',
    '--types',
    'node',
    '--pretty',
    'false',
    '--experimentalDecorators',
  ];
  const tsc = join(root, 'node_modules/.bin/tsc');
  const { status, stdout, stderr } = attempt(folder, tsc, [...flags, '--skipLibCheck', 'false', file]);
  // Koa's own types reach for Express's through @types/cookies. That one error is not ours.
  const errors = stdout.split('\n').filter((line) => line.includes('error TS'));
  const excused = errors.length > 0 && errors.every((line) => line.includes('/@types/cookies/'));
  if (status !== 0 && !excused) throw new Error(`${file} does not compile:\n${stdout}${stderr}`);
}

function check(source: string, label: string, consumer: Consumer): void {
  const project = mkdtempSync(join(scratch, `${label}-`));
  install(project, source, consumer);

  for (const type of ['module', 'commonjs']) {
    const folder = join(project, type);
    cpSync(join(root, 'scripts/consumers'), folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ type }));
    compile(folder, `${consumer.program}.ts`);
    // Without the flag, `require` would quietly load the ES build and hide a broken CommonJS one.
    const flags = consumer.requiresEsm ? [] : ['--no-experimental-require-module'];
    run(folder, process.execPath, [...flags, `${consumer.program}.js`]);
    console.log(`ok  ${consumer.program} as ${type}, installed from ${label}`);
  }
}

const scratch = mkdtempSync(join(tmpdir(), 'stillwarm-install-'));
try {
  run(root, 'npm', ['pack', '--pack-destination', scratch]);
  const tarball = join(scratch, `${name}-${version}.tgz`);
  for (const consumer of Object.values(CONSUMERS)) check(tarball, 'tarball', consumer);
  // A git install builds from source, which is slow, and then yields the same files: once is enough.
  check(`git+${pathToFileURL(root)}`, 'git', CONSUMERS.koa);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
