// Users and strangers browse generated sites that sign in with real packages. Nobody may see another's secret.
// PRIVACY_SEED picks the first site, and PRIVACY_CASES says how many each host gets.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { manualClock } from '../support/control.js';
import { type Answer, gate, listen } from '../support/index.js';
import { randomFrom } from '../support/random.js';
import { hosts } from './hosts.js';
import { OWN_PAGES, PAGES, render, secretOf, tokenOf, type Visit } from './pages.js';
import { drawPlan, type Plan, pick, type Random } from './plan.js';
import { Visitor } from './visitor.js';

const FIRST_SEED = Number(process.env.PRIVACY_SEED ?? 1);
const CASES = Number(process.env.PRIVACY_CASES ?? 8);
const STEPS_PER_PAGE = 5;

const MEMBERS = ['alice', 'bob'];
const CLIENTS = ['carol', 'dave'];
const USERS = [...MEMBERS, ...CLIENTS];
const STRANGERS = ['erin', 'frank', 'grace'];

let root: string;

beforeAll(() => {
  root = mkdtempSync(join(tmpdir(), 'stillwarm-privacy-'));
  for (const name of USERS) writeFileSync(join(root, `${name}.txt`), secretOf(name));
  // A net warns when it first turns a request away.
  vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
});

afterAll(() => {
  rmSync(root, { recursive: true });
  vi.mocked(process.emitWarning).mockRestore();
});

type Site = Awaited<ReturnType<typeof openSite>>;

/** Every answer that comes through `ask` is judged. */
async function openSite(host: (typeof hosts)[number], plan: Plan) {
  const clock = manualClock();
  const cache = createCache({ now: clock.now, staleIfError: '1h' });
  const owners = new Map([...USERS, ...STRANGERS].map((name) => [secretOf(name), name]));
  const origin = { ready: Promise.resolve(), isDown: false };
  const handle = async (visit: Visit) => {
    await origin.ready;
    return origin.isDown ? { status: 503, body: 'Down' } : render(plan, owners, visit);
  };
  const server = await listen(host.build({ plan, cache, root, handle }));
  onTestFinished(server.stop);

  function judge(visitor: Visitor, path: string, answer: Answer) {
    for (const value of visitor.receive(path, answer))
      if (!owners.has(value)) owners.set(value, visitor.name);
    const shown = JSON.stringify(answer.headers) + answer.body;
    const where = `${path} for ${visitor.name} (${answer.cacheStatus}) on ${JSON.stringify(plan)}`;
    const others = [...owners].filter(([secret, owner]) => owner !== visitor.name && shown.includes(secret));
    expect(others, `Leak: ${where}`).toEqual([]);
    expect(answer.status, where).toBeOneOf([200, 304, 401, 503]);

    // Where nothing shows a sign-in until after the cache, a member may get the strangers' page.
    const isRecognised = plan.auth === 'outside' || !plan.isCookieUnseen;
    const expectsOwn = (isRecognised ? USERS : CLIENTS).includes(visitor.name) && OWN_PAGES.includes(path);
    if (expectsOwn && answer.status !== 304 && answer.status !== 503) {
      expect(answer.body, `Wrong page: ${where}`).toContain(secretOf(visitor.name));
    }
    return answer;
  }

  /** Resolves once the request is in the app, with a way to wait for its answer. */
  async function ask(visitor: Visitor, path: string, headers = {}, method = 'GET') {
    const { answer } = await server.start(path, { method, headers: { ...visitor.headers, ...headers } });
    return async () => judge(visitor, path, await answer);
  }

  const visit = async (...request: Parameters<typeof ask>) => (await ask(...request))();
  return { clock, origin, ask, visit };
}

/** One to four visitors ask for `path` at once, and the handler answers when all have arrived. */
async function crowd(site: Site, random: Random, visitors: Visitor[], path: string) {
  const held = gate();
  site.origin.ready = held.opened;
  site.origin.isDown = random(8) === 0;
  const answers = [];
  for (let left = 1 + random(4); left > 0; left--) {
    const visitor = pick(random, visitors);
    const etag = visitor.etags.get(path);
    const headers = pick(random, [{}, {}, {}, { 'x-refresh': '1' }, etag ? { 'if-none-match': etag } : {}]);
    answers.push(await site.ask(visitor, path, headers));
  }
  held.open();
  for (const answer of answers) await answer();
  site.origin.isDown = false;
}

describe.each(hosts)('on $name', (host) => {
  const seeds = Array.from({ length: CASES }, (_, index) => FIRST_SEED + index);

  test.each(seeds)('site %i keeps each secret to its owner, and strangers get hits', async (seed) => {
    const random = randomFrom(seed * hosts.length + hosts.indexOf(host));
    const plan = drawPlan(random, host.name);
    const site = await openSite(host, plan);
    const members = MEMBERS.map((name) => new Visitor(name));
    const clients = CLIENTS.map((name) => new Visitor(name, { [plan.requestToken]: tokenOf(name) }));
    const visitors = [...members, ...clients, ...STRANGERS.map((name) => new Visitor(name))];
    for (const member of members)
      await site.visit(member, `/login?username=${member.name}&password=x`, {}, 'POST');

    for (const path of PAGES) {
      for (let step = 0; step < STEPS_PER_PAGE; step++) {
        await crowd(site, random, visitors, path);
        // Still fresh, just expired, or past the window for a refresh in the background.
        site.clock.advance(pick(random, ['1s', '1s', '61s', '61s', '15m'] as const));
      }
    }

    const newcomer = new Visitor('heidi');
    if (plan.options !== 'default') newcomer.cookies.set('_ga', 'GA1.1.7').set('_hjSession_1', 'visit');
    for (const path of ['/news', '/home']) {
      await site.visit(newcomer, path);
      expect((await site.visit(newcomer, path)).cacheStatus, JSON.stringify(plan)).toContain('; hit');
    }
  });
});
