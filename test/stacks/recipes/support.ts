import express from 'express';
import { expect, onTestFinished } from 'vitest';
import { createCache } from '../../../src/index.js';
import { serveListener } from '../../neighbours/stacks.js';
import { manualClock } from '../../support/control.js';
import type { Answer, CacheOptions } from '../../support/index.js';
import { runRecipe } from './recipe.js';

export interface Variation {
  cache?: CacheOptions;
  /** Takes the place of the recipe's imports. */
  replaced?: object;
}

/** A cache with a clock of its own. The test fails if the cache reports an error. */
export function testCache(options?: CacheOptions) {
  const clock = manualClock();
  const errors: unknown[] = [];
  onTestFinished(() => expect(errors).toEqual([]));
  const onError = (error: unknown) => void errors.push(error);
  return { clock, cache: createCache({ now: clock.now, staleIfError: '1h', onError, ...options }) };
}

/** Runs a recipe on a new Express app, unless `given` has another, and serves that until the test ends. */
export async function serveRecipe(heading: string, given: object, variation: Variation = {}) {
  const { cache, clock } = testCache(variation.cache);
  const names = { app: express().set('env', 'test'), cache, ...given };
  const made = await runRecipe(heading, names, variation.replaced);
  return { ...(await serveListener(names.app)), app: names.app, cache, clock, made };
}

/** What the cache may add or change, and what differs between any two responses. */
const UNSTABLE = /^(cache-status|age|date|etag|vary|accept-ranges|content-length|transfer-encoding)$/;

function essenceOf({ status, headers, body, complete }: Answer) {
  return {
    status,
    body,
    complete,
    headers: Object.entries(headers)
      .filter(([name]) => !UNSTABLE.test(name))
      .sort(),
  };
}

const varyOf = ({ headers }: Answer) => headers.vary?.toLowerCase().split(/, */) ?? [];

/** A miss and a hit must both be what the same app answers without the cache. */
export async function expectTransparent<Site>(
  plain: Site,
  cached: Site,
  ask: (site: Site) => Promise<Answer>,
) {
  const original = await ask(plain);
  const expected = essenceOf(original);
  expect(expected).toMatchObject({ status: 200, complete: true });
  for (const outcome of ['stored', 'hit']) {
    const answer = await ask(cached);
    expect({ ...essenceOf(answer), outcome: answer.outcome }).toEqual({ ...expected, outcome });
    expect(varyOf(answer)).toEqual(expect.arrayContaining(varyOf(original)));
    if (original.headers.etag) expect(answer.headers.etag).toBe(original.headers.etag);
  }
}
