// Runs the manual's snapshot set-up and shutdown recipe as one app, against the built package.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { transformSync } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import { appFolder, snippet } from './support/manual.js';

const SET_UP = snippet('snapshots.md', 'Use');

/** `/slow` is answered only once a second signal has come. The interval stands for a database's pool. */
const appSaying = (words: string, setUp: string) => `
  ${setUp}
  import { createServer } from 'node:http';
  import { cachedListener } from 'stillwarm/node';
  function answer(req, res) {
    if (req.url !== '/slow') return res.end('${words}');
    process.once('SIGINT', () => {
      process.once('SIGINT', () => res.end('${words}'));
      console.log('signalled');
    });
    console.log('asked');
  }
  const server = createServer(cachedListener(cache, answer, { ttl: '1h' }));
  setInterval(() => {}, 60_000);
  ${snippet('recipes.md', 'Graceful shutdown')}
  server.listen(0, '127.0.0.1', () => console.log(server.address().port));
`;

function project(RELEASE: string | undefined, setUp = SET_UP) {
  const cwd = appFolder({ stillwarm: process.cwd() });
  return async function start(words: string) {
    writeFileSync(join(cwd, 'app.mjs'), transformSync(appSaying(words, setUp), { loader: 'ts' }).code);
    const env = { ...process.env, RELEASE, FORCE_COLOR: undefined };
    const child = spawn(process.execPath, ['app.mjs'], { cwd, env, stdio: ['ignore', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill('SIGKILL'));
    const exited = once(child, 'exit');
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    const { value: port } = await lines.next();
    return {
      nextLine: () => lines.next(),
      signal: (signal) => child.kill(signal),
      async get(path = '/') {
        const request = get({ host: '127.0.0.1', port, path, headers: { host: 'shop.test' }, agent: false });
        return text((await once(request, 'response'))[0]);
      },
      async stop(signal) {
        child.kill(signal);
        expect(await exited).toEqual([0, null]);
      },
    };
  };
}

async function pageAfterEdit(start, signal = 'SIGTERM') {
  const first = await start('before');
  expect(await first.get()).toBe('before');
  await first.stop(signal);
  return (await start('after')).get();
}

it.each(['SIGTERM', 'SIGINT', 'SIGUSR2'])('saves and exits on %s', async (signal) => {
  expect(await pageAfterEdit(project('1.0'), signal)).toBe('before');
});

it('finishes a request and saves it when the signal comes twice', async () => {
  const start = project('1.0');
  const first = await start('before');
  const slow = first.get('/slow');
  await first.nextLine();
  first.signal('SIGINT');
  await first.nextLine();
  await first.stop('SIGINT');
  expect(await slow).toBe('before');
  const second = await start('after');
  expect(await Promise.race([second.get('/slow'), second.nextLine()])).toBe('before');
});

it('serves the page from before an edit without a version', async () => {
  expect(await pageAfterEdit(project(undefined, SET_UP.replace(/^ *version:.*/m, '')))).toBe('before');
});

it('serves the edited page with the set-up of the manual, where no release is named', async () => {
  expect(await pageAfterEdit(project(undefined))).toBe('after');
});
