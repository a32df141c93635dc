// test/neighbours/wrappers.test.ts shows that a refresh becomes a plain miss.
import { gunzipSync } from 'node:zlib';
import express from 'express';
import { describe, expect, it } from 'vitest';
import { expressCache } from '../../../src/adapters/express.js';
import { runRecipe } from './recipe.js';
import { testCache } from './support.js';

const PAGE = 'kettle '.repeat(400);
const headers = { host: 'shop.test', 'accept-encoding': 'gzip' };

describe.each([
  ['a REST API', { httpMethod: 'GET', path: '/', requestContext: { identity: {} } }],
  [
    'an HTTP API',
    { version: '2.0', rawPath: '/', rawQueryString: '', requestContext: { http: { method: 'GET' } } },
  ],
])('an event from %s', (_name, event) => {
  async function deploy(replaced?: object) {
    const { cache, clock } = testCache();
    const database = { down: false };
    const show = (_req, res) => (database.down ? res.sendStatus(500) : res.send(PAGE));
    const { handler } = await runRecipe('AWS Lambda', { app: express(), cache, show }, replaced);
    return { invoke: () => handler(structuredClone({ ...event, headers }), {}), clock, database };
  }
  const text = (status: string) => ({
    statusCode: 200,
    body: PAGE,
    isBase64Encoded: false,
    headers: { 'cache-status': expect.stringContaining(status) },
  });

  it('gets a miss, a hit and a stale copy as text', async () => {
    const { invoke, clock, database } = await deploy();
    expect(await invoke()).toMatchObject(text('stored'));
    expect(await invoke()).toMatchObject(text('hit'));
    clock.advance('61s');
    database.down = true;
    expect(await invoke()).toMatchObject(text('stale-if-error'));
  });

  it('gets hits in base64 without compress: false', async () => {
    const { invoke } = await deploy({ expressCache: (cache, { ttl }) => expressCache(cache, { ttl }) });
    expect(await invoke()).toMatchObject(text('stored'));
    await expect.poll(async () => (await invoke()).isBase64Encoded).toBe(true);
    expect(gunzipSync(Buffer.from((await invoke()).body, 'base64')).toString()).toBe(PAGE);
  });
});
