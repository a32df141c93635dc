// No read that starts after a write is over gets the old page. WRITES_SEED and WRITES_CASES widen the search.
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { manualClock } from '../support/control.js';
import { answersOf, gate, type InFlight, listen, nextTurn } from '../support/index.js';
import { randomFrom } from '../support/random.js';
import { listenOnHttp2 } from './http2.js';
import { ANSWERS, Page, type Phase, type Plan } from './page.js';
import { stacks } from './stacks.js';

const SEED = Number(process.env.WRITES_SEED ?? 1);
const CASES = Number(process.env.WRITES_CASES ?? 40);
const WAIT_TIMEOUT = 2000;

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

const neverEnds = (answer: Plan['answer']) => answer === 'never' || answer === 'streams for ever';

function planFrom(random, isKoa = false): Plan {
  const pick = (list) => list[random(list.length)];
  const answer = pick(ANSWERS);
  const outer = neverEnds(answer) ? 'none' : pick(['none', 'end wrapper', ...(isKoa ? ['after next'] : [])]);
  const phases: Phase[] = ['handler'];
  if (['writes', 'pipes', 'streams for ever'].includes(answer)) phases.push('body');
  if (outer !== 'none') phases.push('outer');
  const stays = !neverEnds(answer) && random(3) === 0;
  const staysFor = stays ? Number.POSITIVE_INFINITY : random(phases.length * 2 + Number(neverEnds(answer)));
  return { answer, outer, commitsIn: pick(phases), staysFor };
}

async function judge(stack: (typeof stacks)[number], seed: number, site, pages: Map<string, Page>) {
  const random = randomFrom(seed);
  const url = `/${seed}`;
  const plan = planFrom(random, stack.isKoa);
  const page = new Page(plan);
  pages.set(url, page);
  const slowReads = gate();
  const reads: InFlight[] = [];
  const faults: string[] = [];

  async function readMeanwhile() {
    const kind = random(6);
    if (kind === 0) return;
    page.readsWaitFor = kind === 1 ? slowReads : undefined;
    reads.push(await site.start(url));
    page.readsWaitFor = undefined;
  }
  async function expectNew(when: string, read: InFlight) {
    const { body, outcome } = await read.answer;
    if (body !== String(page.version)) faults.push(`old page ${when}`);
    return outcome;
  }
  async function expectHits(when: string) {
    await expectNew(when, await site.start(url));
    if ((await expectNew(when, await site.start(url))) !== 'hit') faults.push(`no hit ${when}`);
  }

  await (await site.start(url)).answer;
  const write = await site.start(random(2) ? url : `${url}?/save`, { method: 'POST' });
  let hasLeft = false;
  for (let taken = 0; ; taken++) {
    await readMeanwhile();
    if (taken === plan.staysFor) {
      hasLeft = true;
      await write.hangUp();
      await readMeanwhile();
    }
    const step = page.steps.shift();
    if (!step) break;
    step.open();
    // A pipe takes a turn to start, and another to end.
    await nextTurn();
    await nextTurn();
  }
  if (!hasLeft) await write.answer;

  // Reads that took the old data are still running when this one starts.
  const first = await site.start(url);
  slowReads.open();
  await expectNew('at the end', first);
  await answersOf(reads);
  await expectNew('after the slow reads', await site.start(url));
  // HTTP/2 does not show when a wrapper passes on an end that has no client.
  const hidesEnd = stack.hidesEnd || (stack.isHttp2 && plan.outer === 'end wrapper');
  if (!hasLeft || (plan.answer === 'at once' && !hidesEnd)) await expectHits('after the end');
  site.clock.advance(WAIT_TIMEOUT);
  await vi.advanceTimersByTimeAsync(WAIT_TIMEOUT);
  await expectHits('after waitTimeout');
  return faults.length === 0 ? [] : [`WRITES_SEED=${seed} ${JSON.stringify(plan)}: ${faults[0]}`];
}

it.for(stacks)(
  'shows nobody the old page after a write on $name',
  { timeout: CASES * 500 },
  async (stack) => {
    const clock = manualClock();
    const errors: unknown[] = [];
    const onError = (error: unknown) => errors.push(error);
    const cache = createCache({ now: clock.now, waitTimeout: WAIT_TIMEOUT, onError });
    const pages = new Map<string, Page>();
    const serve = stack.isHttp2 ? listenOnHttp2 : listen;
    const server = await serve(stack.build(cache, (req) => pages.get(req.url.split('?')[0]) as Page));
    onTestFinished(server.stop);

    const faults: string[] = [];
    for (let seed = SEED; seed < SEED + CASES; seed++) {
      faults.push(...(await judge(stack, seed, { ...server, clock }, pages)));
    }
    expect(faults).toEqual([]);
    expect(errors).toEqual([]);
  },
);
