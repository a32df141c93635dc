// Runs the code blocks of docs/nest.md.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import * as common from '@nestjs/common';
import { buildSync, transformSync } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import * as adapter from '../../../src/adapters/nest.js';
import { appFolder, snippet } from '../../support/manual.js';
import { serve } from './support.js';

const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };

/** Sets `user` as Nest's guide to JWTs does: to the token's payload, which has `sub` and no `id`. */
class AuthGuard {
  canActivate(context) {
    const req = context.switchToHttp().getRequest();
    const sub = { 'Bearer a': 'ann', 'Bearer b': 'bob' }[req.get('authorization')];
    if (!sub) throw new common.UnauthorizedException();
    req.user = { sub };
    return true;
  }
}

async function profiles(source: string) {
  const { code } = transformSync(source, { loader: 'ts', format: 'cjs', tsconfigRaw });
  const packages = { '@nestjs/common': common, 'stillwarm/nest': adapter };
  const module = { exports: {} };
  new Function('module', 'require', 'AuthGuard', code)(module, (id) => packages[id], AuthGuard);
  const site = await serve({ controllers: Object.values(module.exports) });
  return (token: string) => site.get('/profile', { authorization: `Bearer ${token}` });
}

it('keeps a copy for each `sub`, behind the guard', async () => {
  const as = await profiles(snippet('nest.md', 'Per-user caching'));
  for (const outcome of ['stored', 'hit']) {
    expect(await as('a')).toMatchObject({ body: '{"id":"ann"}', outcome });
    expect(await as('b')).toMatchObject({ body: '{"id":"bob"}', outcome });
  }
  expect(await as('unknown')).toMatchObject({ status: 401 });
});

it('caches nothing if `scope` reads a field that the guard does not set', async () => {
  const as = await profiles(
    snippet('nest.md', 'Per-user caching').replace('=> req.user.sub', '=> req.user.id'),
  );
  await as('a');
  expect((await as('a')).headers['cache-status']).toMatch(/fwd=bypass/);
});

/** `stack` is the folder with this run's version of Nest. */
async function savesOn(signal, source: string, stack: string): Promise<boolean> {
  const cwd = appFolder({ '@nestjs': resolve('test/stacks', stack, 'node_modules/@nestjs') });
  const contents = `
    import { Controller, Get, Logger, Module } from '@nestjs/common';
    import { Cached, STILLWARM_CACHE, StillwarmModule } from './src/adapters/nest.js';
    import { fileSnapshot } from './src/tiers/file.js';
    Logger.overrideLogger(false);
    @Controller() class News { @Get() @Cached({ ttl: '1h' }) show() { return 'Kettles are back'; } }
    @Module({ imports: [StillwarmModule.forRoot({ persist: fileSnapshot('saved') })], controllers: [News] })
    class AppModule {}
    ${source.replace('listen(3000)', "listen(0, '127.0.0.1')")}
    await app.get(STILLWARM_CACHE).ready();
    console.log(await app.getUrl());
  `;
  buildSync({
    stdin: { contents, loader: 'ts', resolveDir: process.cwd() },
    outfile: join(cwd, 'main.mjs'),
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['@nestjs/*'],
    tsconfigRaw,
  });
  const child = spawn(process.execPath, ['main.mjs'], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [url] = await once(createInterface(child.stdout), 'line');
  expect(await (await fetch(url)).text()).toBe('Kettles are back');
  child.kill(signal);
  await once(child, 'exit');
  return existsSync(join(cwd, 'saved'));
}

it.for(['SIGTERM', 'SIGINT', 'SIGUSR2'])('saves the snapshot on %s', async (signal, { task }) => {
  expect(await savesOn(signal, snippet('nest.md', 'Shutdown'), task.file.projectName)).toBe(true);
});

it('saves nothing on SIGTERM without `enableShutdownHooks`', async ({ task }) => {
  const source = snippet('nest.md', 'Shutdown').replace('app.enableShutdownHooks();', '');
  expect(await savesOn('SIGTERM', source, task.file.projectName)).toBe(false);
});
