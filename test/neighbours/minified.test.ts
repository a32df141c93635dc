import { createRequire } from 'node:module';
import { buildSync } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import { listen } from '../support/index.js';

const APP = `
  import compression from 'compression';
  import livereload from 'connect-livereload';
  import express from 'express';
  import session from 'express-session';
  import { expressCache } from './src/adapters/express.ts';
  import { createCache } from './src/index.ts';

  const cache = createCache();
  export default express()
    .use('/hidden', livereload())
    .use(compression(), session({ secret: 'test', resave: false, saveUninitialized: false }))
    .use('/edited', livereload())
    .use(expressCache(cache, { ttl: '1m' }))
    .use(express().use(expressCache(cache, { ttl: '1m' }), (_req, res) => res.send('<body>' + 'text '.repeat(400) + '</body>')));
`;

it('gives a minified app its stored copies, unless there is an editor on either side', async () => {
  const stdin = { contents: APP, resolveDir: process.cwd() };
  const [bundle] = buildSync({
    stdin,
    bundle: true,
    minify: true,
    platform: 'node',
    write: false,
  }).outputFiles;
  const module = { exports: {} };
  new Function('module', 'require', bundle.text)(module, createRequire(import.meta.url));
  const site = await listen(module.exports.default);
  onTestFinished(site.stop);

  const browser = { accept: 'text/html', 'accept-encoding': 'gzip' };
  const secondOf = (url) => site.get(url, browser).then(() => site.get(url, browser));
  expect(await secondOf('/')).toMatchObject({
    outcome: 'hit',
    headers: { etag: expect.stringMatching(/-gzip"$/) },
  });
  for (const url of ['/edited', '/hidden']) {
    expect(await secondOf(url)).toMatchObject({
      outcome: 'hit',
      headers: { etag: expect.not.stringMatching(/-gzip"$/) },
    });
  }
});
