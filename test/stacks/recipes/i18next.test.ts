import express from 'express';
import { createInstance } from 'i18next';
import { handle, LanguageDetector } from 'i18next-http-middleware';
import { expect, it } from 'vitest';
import { expressCache } from '../../../src/adapters/express.js';
import { serveListener } from '../../neighbours/stacks.js';
import { NO_CACHE } from './recipe.js';
import { expectTransparent, serveRecipe, testCache, type Variation } from './support.js';

async function translator() {
  const i18next = createInstance().use(LanguageDetector);
  const resources = { en: { translation: { hello: 'Hello' } }, de: { translation: { hello: 'Hallo' } } };
  await i18next.init({ resources, fallbackLng: 'en', supportedLngs: ['en', 'de'] });
  return i18next;
}

const greet = (req, res) => res.send(req.t('hello'));

async function serveGreeting(variation?: Variation) {
  const site = await serveRecipe('i18next', { i18next: await translator() }, variation);
  site.app.use(greet);
  return site;
}

it('answers each language as the app does without the cache', async () => {
  const [plain, cached] = [await serveGreeting({ replaced: NO_CACHE }), await serveGreeting()];
  for (const language of ['en', 'de']) {
    await expectTransparent(plain, cached, (site) => site.get('/', { 'accept-language': language }));
  }
});

it('keeps one entry for a language, however it was asked for', async () => {
  const site = await serveGreeting();
  await site.get('/', { 'accept-language': 'en' });
  await site.get('/', { 'accept-language': 'de' });
  for (const headers of [
    { 'accept-language': 'fr,de;q=0.8' },
    { 'accept-language': 'en', cookie: 'i18next=de' },
  ]) {
    expect(await site.get('/', headers)).toMatchObject({ outcome: 'hit', body: 'Hallo' });
  }
});

it("gives everyone the first visitor's language if it is detected inside the cache", async () => {
  const layer = expressCache(testCache().cache, { ttl: '1m' });
  const site = await serveListener(express().use(layer, handle(await translator()), greet));
  await site.get('/', { 'accept-language': 'de' });
  expect(await site.get('/', { 'accept-language': 'en' })).toMatchObject({ outcome: 'hit', body: 'Hallo' });
});
