import express from 'express';
import { expect, it } from 'vitest';
import { runRecipe } from './recipe.js';
import { serveRecipe } from './support.js';

it("keeps each user's basket apart, and purges only the writer's", async () => {
  const auth = (req, res, next) => {
    res.locals.userId = req.get('authorization');
    next();
  };
  const site = await serveRecipe('Per-user caching', { auth });
  const basket = (authorization, method = 'GET') =>
    site.send('/basket', { method, headers: { authorization } });
  await basket('ann');
  await basket('bob');
  await basket('ann', 'POST');
  expect(await basket('ann')).toMatchObject({ outcome: 'stored', body: '{"owner":"ann"}' });
  expect(await basket('bob')).toMatchObject({ outcome: 'hit', body: '{"owner":"bob"}' });
});

it('passes the test that the page suggests', async () => {
  const show = (_req, res) => res.send('page');
  const { cache } = await runRecipe('Testing an app that has the cache', { app: express(), show });
  expect(cache.stats()).toMatchObject({ hits: 1, misses: 2, entries: 0 });
});

it("sends a CDN the lifetime, tags and age, and tells the proxy's headers apart", async () => {
  const site = await serveRecipe('Behind a CDN or proxy', {});
  const offers = (headers = {}) => site.get('/offers', { 'x-country': 'de', ...headers });
  await offers();
  site.clock.advance('10s');
  expect(await offers({ cookie: 'lb-affinity=2' })).toMatchObject({
    outcome: 'hit',
    headers: { 'cache-control': 'max-age=60', 'cache-tag': 'offers', age: '10' },
  });
  expect((await offers({ 'x-country': 'fr' })).body).toBe('{"country":"fr"}');
  expect((await offers({ 'x-remote-user': 'ann' })).outcome).toBe('credentials');
});
