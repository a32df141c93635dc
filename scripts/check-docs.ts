// Type-checks each `ts` block of the README and docs/ against the built package, and follows each relative link.
// A link must also work in the installed package. Only docs/ may link to the folders in REPOSITORY_ONLY.
// Pages named on the command line are checked instead. docs-names.ts has the names that a block may assume.
import { execSync, spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { fileURLToPath } from 'node:url';

interface Block {
  readonly path: string;
  /** The line of its opening fence, from 1. */
  readonly line: number;
  readonly language: string;
  readonly code: string[];
}

interface Page {
  readonly path: string;
  /** Its lines, with those of code blocks left empty. */
  readonly prose: string[];
  readonly blocks: Block[];
  readonly unclosed: Block | undefined;
}

const root = fileURLToPath(new URL('..', import.meta.url));

const FENCE = /^\s*(`{3,}|~{3,})\s*([^\s`]*)[^`]*$/;
/** `[text](target)`, `[label]: target`, and `href` or `src` in HTML. */
const LINK = /\]\(<?([^\s)>]+)|^\s*\[[^\]^]+\]:\s*<?([^\s>]+)|\b(?:href|src)="([^"]+)"/g;
const ABSOLUTE = /^([a-z][a-z\d+.-]*:|\/\/)/i;
/** Source and tests are not shipped, so a reader follows these links in a clone or on the repository's site. */
const REPOSITORY_ONLY = /^(src|test|bench|scripts)(\/|$)/;

/** As npm names a packed file. */
function nameOf(path: string): string {
  return relative(root, resolve(path)).replaceAll(sep, '/');
}

function packedFiles(): string[] {
  const command = 'npm pack --dry-run --json --ignore-scripts --foreground-scripts=false';
  const [{ files }] = JSON.parse(execSync(command, { cwd: root, encoding: 'utf8' }));
  return files.map(({ path }: { path: string }) => path);
}

const packed = packedFiles();

function isPacked(name: string): boolean {
  return packed.some((file) => file === name || file.startsWith(`${name}/`));
}

function isDeadOnceInstalled(target: string, page: string): boolean {
  if (!isPacked(page) || isPacked(target)) return false;
  return !(page.startsWith('docs/') && REPOSITORY_ONLY.test(target));
}

function problem(path: string, line: number, message: string): string {
  return `${relative(process.cwd(), path)}:${line}: ${message}`;
}

function read(path: string): Page {
  const blocks: Block[] = [];
  let open: { fence: string; block: Block } | undefined;
  const lines = readFileSync(path, 'utf8').split(/\r?\n/);
  const prose = lines.map((text, index) => {
    const [, fence, language = ''] = FENCE.exec(text) ?? [];
    if (open) {
      if (fence?.startsWith(open.fence) && language === '') open = undefined;
      else open.block.code.push(text);
    } else if (fence) {
      open = { fence, block: { path, line: index + 1, language, code: [] } };
      blocks.push(open.block);
    } else return text;
    return '';
  });
  return { path, prose, blocks, unclosed: open?.block };
}

/** As GitHub makes them from headings. */
function anchorsOf({ prose }: Page): Set<string> {
  const anchors = new Set<string>();
  for (const text of prose) {
    const heading = /^#{1,6}\s+(.*\S)/.exec(text)?.[1];
    if (!heading) continue;
    const slug = heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

function faultOf(link: string, from: string): string | undefined {
  if (ABSOLUTE.test(link)) return undefined;
  const [file, anchor] = link.split('#').map((part) => percentDecode(part));
  const path = file ? join(file.startsWith('/') ? root : dirname(from), file) : from;
  if (!existsSync(path)) return 'no such file';
  if (isDeadOnceInstalled(nameOf(path), nameOf(from))) return 'not in the package';
  return anchor && path.endsWith('.md') && !anchorsOf(read(path)).has(anchor) ? 'no such heading' : undefined;
}

function linkProblems({ path, prose }: Page): string[] {
  return prose.flatMap((text, index) =>
    [...text.replace(/(`+).*?\1/g, '').matchAll(LINK)].flatMap(([, inline, defined, html]) => {
      const link = inline ?? defined ?? html ?? '';
      const fault = faultOf(link, path);
      return fault ? [problem(path, index + 1, `broken link ${link}: ${fault}`)] : [];
    }),
  );
}

/** A stand-in for this package, so that `stillwarm` resolves through `exports` to dist/. Each block is a module. */
function writeProject(directory: string, blocks: Block[]): void {
  const write = (name: string, text: string): void => writeFileSync(join(directory, name), text);
  for (const name of ['package.json', 'dist']) {
    cpSync(join(root, name), join(directory, name), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), join(directory, 'node_modules'), 'junction');

  // Global only here: in the checkout they would hide a missing declaration in any example or script.
  const names = readFileSync(join(root, 'scripts/docs-names.ts'), 'utf8');
  const globals = [...names.matchAll(/^export declare \w+ (\w+)/gm)].map(
    ([, name]) => `const ${name}: typeof import('./docs-names.js').${name};\n`,
  );
  write('docs-names.ts', names);
  write('globals.ts', `declare global {\n${globals.join('')}}\nexport {};\n`);

  for (const [index, { code }] of blocks.entries()) write(`block-${index}.ts`, code.join('\n'));
  const compilerOptions = {
    rootDir: '.',
    declaration: false,
    noUnusedLocals: false,
    moduleDetection: 'force',
    experimentalDecorators: true,
  };
  write(
    'tsconfig.json',
    JSON.stringify({ extends: join(root, 'tsconfig.json'), compilerOptions, include: ['*.ts'], exclude: [] }),
  );
}

function typeProblems(blocks: Block[]): string[] {
  if (!existsSync(join(root, 'dist'))) return ['There is no dist/. Run `npm run build` first.'];
  const directory = mkdtempSync(join(tmpdir(), 'stillwarm-docs-'));
  try {
    writeProject(directory, blocks);
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    const { status, stdout, stderr, error } = spawnSync(process.execPath, [tsc, '--pretty', 'false'], {
      cwd: directory,
      encoding: 'utf8',
    });
    if (error) throw error;
    if (status === 0) return [];
    const report = `${stdout}${stderr}`.trim() || 'tsc failed without a message';
    // A message goes on in indented lines.
    return report.split(/\r?\n(?=\S)/).map((message) => {
      const [, index, line, text = ''] = /^block-(\d+)\.ts\((\d+),\d+\): (.*)/s.exec(message) ?? [];
      const block = blocks[Number(index)];
      return block ? problem(block.path, block.line + Number(line), text) : message;
    });
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

function allPages(): string[] {
  const docs = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
  return [
    join(root, 'README.md'),
    join(root, 'CHANGELOG.md'),
    ...docs.map((name) => join(root, 'docs', name)),
  ];
}

const named = process.argv.slice(2).map((path) => resolve(path));
const pages = (named.length > 0 ? named : allPages()).map(read);
const blocks = pages
  .flatMap((page) => page.blocks)
  .filter(({ language }) => /^(ts|typescript)$/.test(language));
const problems = [
  ...pages.flatMap(({ path, unclosed }) =>
    unclosed ? [problem(path, unclosed.line, 'unclosed block')] : [],
  ),
  ...pages.flatMap(linkProblems),
  ...typeProblems(blocks),
];

for (const text of problems) console.error(text);
console.log(`Pages: ${pages.length}. Code blocks: ${blocks.length}. Problems: ${problems.length}.`);
if (problems.length > 0) process.exitCode = 1;
