import { brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  type Answer,
  adapters,
  answersOf,
  cached,
  gate,
  type Handler,
  httpError,
  type InFlight,
  middleware,
  nextTurn,
  type RouteOptions,
  setsHeaders,
  silenceWarnings,
  startSite,
  streamOf,
} from './support/index.js';

const SEED = Number(process.env.SEED ?? 20_240_917);
const RUNS = Number(process.env.RUNS ?? 25);

// `/shared` has only the app-wide layer. `/scoped` has a second one, with an entry for each user.
const path = fc.constantFrom('/shared', '/scoped');
const pick = fc.nat(20);
const request = fc.record({
  do: fc.constant('request'),
  path,
  user: fc.constantFrom('', '', 'alice', 'bob'),
  language: fc.constantFrom('en', 'en', 'de'),
  coding: fc.constantFrom('identity', 'identity', 'gzip', 'br'),
  form: fc.constantFrom('plain', 'plain', 'plain', 'plain', 'head', 'range', 'conditional'),
  /** What the handler does if this request reaches it. */
  fate: fc.constantFrom(
    'send',
    'send',
    'stream',
    'stream',
    'gzip',
    'confirm',
    'confirm',
    'private',
    'fail',
    'throw',
    'cut',
  ),
});
const step = fc.oneof(
  { weight: 6, arbitrary: request },
  { weight: 5, arbitrary: fc.record({ do: fc.constant('resume'), pick }) },
  fc.record({ do: fc.constant('hang up'), pick }),
  fc.record({ do: fc.constant('purge'), path, by: fc.constantFrom('url', 'prefix', 'tag', 'all') }),
  { weight: 2, arbitrary: fc.record({ do: fc.constant('expire') }) },
);
/** How an expired copy is used, besides on an error. */
const staleUse = fc.constantFrom<RouteOptions>({}, { staleWhileRevalidate: '2m' }, { staleIfSlow: 1 });

/** Makes a page large enough to be compressed. */
const PADDING = ' '.repeat(1200);
const RANGE_END = 199;

const etagOf = (...identity: unknown[]) => `"${identity.join('.')}"`;

function textOf({ headers, bytes }: Answer): string {
  const coding = headers['content-encoding'];
  if (coding === undefined) return bytes.toString();
  return (coding === 'br' ? brotliDecompressSync : gunzipSync)(bytes).toString();
}

type Step = typeof step extends fc.Arbitrary<infer Value> ? Value : never;
type Sent = Extract<Step, { do: 'request' }> & InFlight & { version: number; hungUp: boolean };

async function play(adapter: (typeof adapters)[number], route: RouteOptions, steps: Step[]) {
  /** The data behind each path. It moves on with each purge. */
  const versions: Record<string, number> = { '/shared': 0, '/scoped': 0 };
  const paused: (() => void)[] = [];
  const sent: Sent[] = [];
  let draining = false;

  function pause() {
    const resumed = gate();
    if (draining) resumed.open();
    else paused.push(resumed.open);
    return resumed;
  }

  const reply: Handler = async ({ url, headers }) => {
    const fate = headers['x-fate'];
    const page = `${JSON.stringify({
      path: url,
      user: headers.authorization ?? '',
      language: headers['x-language'],
      version: versions[url],
      madeFor: Number(headers['x-index']),
      fate,
    })}${PADDING}`;
    const etag = etagOf(url, headers.authorization ?? '', headers['x-language'], versions[url]);
    const head = { vary: 'X-Language', 'cache-tag': `tag:${url}`, 'content-type': 'application/json', etag };
    const unchanged = headers['if-none-match'] === etag;
    await pause().opened;
    if (fate === 'throw') throw httpError(500);
    if (fate === 'fail') return { status: 503, headers: head, body: page };
    if (fate === 'private') return { headers: { ...head, 'cache-control': 'private' }, body: page };
    if (fate === 'gzip' && headers['accept-encoding'] === 'gzip') {
      return { headers: { ...head, 'content-encoding': 'gzip' }, body: gzipSync(page) };
    }
    if (fate === 'confirm' && unchanged) return { status: 304, headers: head, body: '' };
    if (fate !== 'stream' && fate !== 'cut') return { headers: head, body: page };
    const rest = fate === 'cut' ? new Error('cut') : page.slice(20);
    return { headers: head, body: streamOf(page.slice(0, 20), pause(), rest) };
  };

  const site = await startSite(adapter, {
    // Longer than the test may take, so that a lost waiter fails it and is not rescued.
    cache: { defaultTtl: '1m', staleIfError: '1h', waitTimeout: '1h' },
    route,
    routes: { '/scoped': [cached({ ...route, scope: (req) => req.headers.authorization })] },
    reply,
  });

  async function take(step: Step) {
    switch (step.do) {
      case 'request': {
        const version = versions[step.path] ?? 0;
        const headers = {
          'accept-encoding': step.coding,
          ...(step.form === 'range' && { range: `bytes=0-${RANGE_END}` }),
          ...(step.form === 'conditional' && {
            'if-none-match': etagOf(step.path, step.user, step.language, 0),
          }),
          'x-index': `${sent.length}`,
          'x-language': step.language,
          'x-fate': step.fate,
          ...(step.user && { authorization: step.user }),
        };
        const method = step.form === 'head' ? 'HEAD' : 'GET';
        return sent.push({
          ...step,
          ...(await site.start(step.path, { method, headers })),
          version,
          hungUp: false,
        });
      }
      case 'resume':
        return paused.splice(step.pick % paused.length, 1)[0]?.();
      case 'hang up': {
        const victim = sent.at(-1 - (step.pick % 3));
        if (victim) victim.hungUp = true;
        return victim?.hangUp();
      }
      case 'purge': {
        const { path, by } = step;
        versions[path] = (versions[path] ?? 0) + 1;
        const targets = {
          url: { url: path },
          prefix: { prefix: path },
          tag: { tag: `tag:${path}` },
          all: { all: true },
        } as const;
        return site.cache.purge(targets[by]);
      }
      case 'expire':
        return site.clock.advance('61s');
    }
  }

  try {
    for (const step of steps) {
      await take(step);
      await nextTurn();
    }
    draining = true;
    for (const resume of paused) resume();
    const answers = await answersOf(sent);

    for (const [index, answer] of answers.entries()) {
      const { path, user, language, version, fate, coding, form, hungUp } = sent[index] as Sent;
      const label = `request ${index}: ${answer.cacheStatus}`;
      if (!answer.complete) {
        expect(hungUp || fate === 'cut', `${label} was cut by another's fault`).toBe(true);
        continue;
      }
      // The framework's page for a thrown error holds nothing of anyone's.
      if (answer.status === 500) continue;
      expect([undefined, coding], `${label} got a coding that it refuses`).toContain(
        answer.headers['content-encoding'],
      );
      if (answer.status === 304) {
        expect({ form, version }, `${label} was wrongly told that nothing changed`).toEqual({
          form: 'conditional',
          version: 0,
        });
        continue;
      }
      if (form === 'head') {
        expect(answer.headers.etag, `${label} got another's head`).toContain(`"${path}.${user}.${language}.`);
        continue;
      }
      const text = textOf(answer);
      if (answer.status === 206) expect([form, text.length], label).toEqual(['range', RANGE_END + 1]);
      else expect(text, `${label} got part of a body`).toBe(text.trimEnd() + PADDING);
      const page = JSON.parse(text);
      expect(page, `${label} got another's response`).toMatchObject({ path, user, language });
      if (answer.status < 300) expect(page.version, `${label} was purged`).toBeGreaterThanOrEqual(version);
      if (page.fate === 'private' && !(user && path === '/scoped')) {
        expect(page.madeFor, `${label} got a private response`).toBe(index);
      }
    }
    await site.cache.close();
    // On Koa, `onError` also hears of a handler's throw that a stale copy covered.
    const isCoveredThrow = (error: unknown) =>
      (error as { code: string }).code === 'ERR_STILLWARM_HANDLER' &&
      site.appErrors.includes((error as Error).cause);
    expect(site.cacheErrors.filter((error) => !isCoveredThrow(error))).toEqual([]);
    await site.cache.purge({ all: true });
    expect(site.cache.stats().entries).toBe(0);
    expect(site.cache.stats().bytes).toBe(0);
  } finally {
    await site.stop();
  }
}

silenceWarnings();

describe.each(adapters)('interleaved users, purges, refreshes, failures and hang-ups on $name', (adapter) => {
  it(
    "ends every request, and none with another's response, a purged one or a cut one",
    { timeout: RUNS * 2000 },
    () =>
      fc.assert(
        fc.asyncProperty(staleUse, fc.array(step, { maxLength: 80, size: 'max' }), (route, steps) =>
          play(adapter, route, steps),
        ),
        { seed: SEED, numRuns: RUNS, timeout: 5000 },
      ),
  );
});

const PUBLIC = 'public, max-age=60';

/** What is mounted before the cache. It is the same for a whole run, as it is for an app. */
const setUp = fc.record({
  route: staleUse,
  blanket: fc.constantFrom<Record<string, string>>(
    {},
    {},
    { 'cdn-cache-control': PUBLIC },
    { 'cache-control': PUBLIC },
    { 'cache-control': 'max-age=60' },
  ),
  credential: fc.constantFrom('authorization', 'x-api-key', 'cookie'),
  deletesCredential: fc.constantFrom(false, false, true),
});
const visit = fc.record({
  do: fc.constant('visit'),
  path: fc.constantFrom('/article', '/article', '/article', '/me'),
  user: fc.constantFrom('', '', 'alice', 'bob', 'carol'),
  /** The handler's own `Cache-Control`, on a 200 and on a 304. */
  says: fc.constantFrom('', '', PUBLIC, PUBLIC, 'max-age=60', 'no-store', 'private'),
  confirms: fc.boolean(),
  slow: fc.constantFrom(false, false, true),
});
const move = fc.oneof(
  { weight: 6, arbitrary: visit },
  { weight: 2, arbitrary: fc.record({ do: fc.constant('resume'), pick }) },
  { weight: 2, arbitrary: fc.record({ do: fc.constant('expire') }) },
);

type SetUp = typeof setUp extends fc.Arbitrary<infer Value> ? Value : never;
type Move = typeof move extends fc.Arbitrary<infer Value> ? Value : never;
/** `asked` is how the request reached the handler, if it did. */
type Visit = Extract<Move, { do: 'visit' }> & { asked?: 'plainly' | 'conditionally' };

/** The rule, put without the cache's code. What outer middleware says counts as the response's own word. */
function mayBeShared({ says }: Visit, { blanket }: SetUp): boolean {
  if (says === 'no-store' || says === 'private') return false;
  return (blanket['cdn-cache-control'] ?? (says || blanket['cache-control'])) === PUBLIC;
}

async function playUsers(adapter: (typeof adapters)[number], app: SetUp, moves: Move[]) {
  const visits: Visit[] = [];
  const requests: InFlight[] = [];
  const paused: (() => void)[] = [];
  let draining = false;

  const auth = middleware(({ req, state }) => {
    state.user = req.headers[app.credential] ?? 'guest';
    // Deleting `Cookie` is a way to ask for caching.
    if (app.deletesCredential && app.credential !== 'cookie') delete req.headers[app.credential];
    if (req.url === '/me') req.url = `/users/${state.user}`;
    return undefined;
  });
  // Each secret is the number of the visit that it was made for.
  const reply: Handler = async ({ url, headers }) => {
    const secret = Number(headers['x-index']);
    const own = visits[secret] as Visit;
    const etag = etagOf(url);
    const unchanged = headers['if-none-match'] === etag;
    own.asked = unchanged ? 'conditionally' : 'plainly';
    if (own.slow && !draining) await new Promise<void>((resume) => paused.push(resume));
    const head = { etag, 'x-secret': `${secret}`, ...(own.says && { 'cache-control': own.says }) };
    if (own.confirms && unchanged) return { status: 304, headers: head, body: '' };
    return { headers: head, body: JSON.stringify({ url, secret }) };
  };
  const profile = [cached({ ...app.route, sameForEveryone: true })];
  const site = await startSite(adapter, {
    cache: { defaultTtl: '1m', staleIfError: '1h', waitTimeout: '1h' },
    layers: [setsHeaders(() => app.blanket), auth],
    routes: {
      '/article': [cached(app.route)],
      ...Object.fromEntries(['guest', 'alice', 'bob', 'carol'].map((id) => [`/users/${id}`, profile])),
    },
    reply,
  });

  try {
    for (const move of moves) {
      if (move.do === 'expire') site.clock.advance('61s');
      else if (move.do === 'resume') paused.splice(move.pick % paused.length, 1)[0]?.();
      else {
        const index = visits.push({ ...move }) - 1;
        const headers = { 'x-index': index, ...(move.user && { [app.credential]: move.user }) };
        requests.push(await site.start(move.path, { headers }));
      }
      await nextTurn();
    }
    draining = true;
    for (const resume of paused) resume();

    for (const [index, answer] of (await answersOf(requests)).entries()) {
      const { path, user, asked } = visits[index] as Visit;
      const label = `visit ${index}: ${answer.cacheStatus}`;
      expect(answer, label).toMatchObject({ status: 200, complete: true });
      const page = JSON.parse(answer.body);
      if (path === '/me') {
        expect(page.url, `${label} got another's profile`).toBe(`/users/${user || 'guest'}`);
        continue;
      }
      const secrets = { header: Number(answer.headers['x-secret']), body: page.secret as number };
      for (const [place, secret] of Object.entries(secrets)) {
        const maker = visits[secret] as Visit;
        if (secret === index || mayBeShared(maker, app)) continue;
        expect(maker.user, `${label} got the secret in the ${place} of visit ${secret}`).toBe('');
        // A 304 can vouch for a guest's page. It then replaces the header, or was this user's own.
        if (place === 'header' && maker.asked === 'plainly' && !asked) {
          expect(user, `${label} got the page of visit ${secret}, which is for guests`).toBe('');
        }
      }
    }
    await site.cache.close();
    expect(site.cacheErrors).toEqual([]);
  } finally {
    await site.stop();
  }
}

describe.each(adapters)(
  'interleaved users, rewrites, revalidation and blanket headers on $name',
  (adapter) => {
    it("shows nobody another's secret, in a header or in a body", { timeout: RUNS * 2000 }, async () => {
      await fc.assert(
        fc.asyncProperty(setUp, fc.array(move, { minLength: 1, maxLength: 50, size: 'max' }), (app, moves) =>
          playUsers(adapter, app, moves),
        ),
        { seed: SEED, numRuns: RUNS, timeout: 5000 },
      );
    });
  },
);
