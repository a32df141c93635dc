import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { launch } from '../../support/example.js';

const CHILD = fileURLToPath(new URL('monitoring/child.ts', import.meta.url));
const NAMED = ['GET /products/:id'];

describe.each(['sentry', 'opentelemetry'])('%s', { timeout: 60_000 }, (monitor) => {
  let run: Promise<string> | undefined;
  async function observed() {
    run ??= text(launch([CHILD, monitor], { NODE_ENV: 'test' }).stdout);
    return JSON.parse(await run);
  }

  it("gives a hit its route's name", async () => {
    const { recipe } = await observed();
    expect(recipe.miss).toEqual({ status: 200, outcome: 'stored', names: NAMED, errors: [] });
    expect(recipe.hit).toEqual({ status: 200, outcome: 'hit', names: NAMED, errors: [] });
  });

  it.each(['app.use', 'cachedListener'])('has no name for a hit behind %s', async (layout) => {
    const { miss, hit } = (await observed())[layout];
    expect(miss.names).toEqual(NAMED);
    expect(hit).toMatchObject({ outcome: 'hit', names: ['GET'] });
  });

  it.each(['recipe', 'Koa'])('hears of a covered error and of a failed refresh: %s', async (layout) => {
    const { covered, refresh } = (await observed())[layout];
    expect(covered).toMatchObject({ status: 200, outcome: 'stale-if-error' });
    expect(covered.errors).toContain(`${layout}, covered`);
    expect(refresh).toMatchObject({ outcome: 'stale-while-revalidate', errors: [`${layout}, refresh`] });
  });

  const needsHandler = monitor === 'opentelemetry';
  it(`${needsHandler ? 'needs' : 'does not need'} the error handler to hear of a refresh`, async () => {
    const { covered, refresh } = (await observed())['no error handler'];
    expect(covered.errors).toEqual(['no error handler, covered']);
    expect(refresh.errors).toEqual(needsHandler ? [] : ['no error handler, refresh']);
  });
});
