import express from 'express';
import session from 'express-session';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { routeReport } from '../../src/inspect/index.js';
import { listen } from '../support/index.js';
import { randomFrom } from '../support/random.js';
import { inspected } from './support.js';

const SHARED = { ttl: '1h', credentialCookies: ['shop.sid'] };

/** The options that a reader would paste out of this advice. */
function pasted(...advice: string[]) {
  const options = [...advice.join(' ').matchAll(/`(\w+: [^`]+)`/g)].map(([, code]) => code);
  return new Function(`return { ${options.join(', ')} }`)();
}

const cookieOf = (req, name) => new RegExp(`(?:^|; )${name}=([^;]+)`).exec(req.headers.cookie ?? '')?.[1];
const adviceOf = (row) => row.findings.map(({ advice }) => advice);

async function serve(app) {
  const server = await listen(app);
  onTestFinished(server.stop);
  return server;
}

/** Runs the requests in a dry run, and returns the findings of the route that has `path`. */
async function dryRun(mount, requests, { path = '/', options = SHARED } = {}) {
  const hints = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => hints.mockRestore());
  const cache = createCache({ dryRun: true });
  const app = express().use(expressCache(cache, options));
  mount(app);
  app.use((_error, _req, res, _next) => res.status(500).end());
  const { get } = await serve(app);
  for (const [url, headers] of requests) await get(url, headers);
  return routeReport(cache).find(({ route }) => route === path).findings;
}

describe('a site whose advice is pasted', () => {
  const PATHS = ['/news', '/', '/members', '/club', '/contact', '/welcome', '/prices'];

  /** `optionsFor` gives each route its layer. The club has a sign-in of its own, which the options forget. */
  async function shop(cache, optionsFor) {
    let salt = 0;
    const app = express().use(
      session({ name: 'shop.sid', secret: 's', resave: false, saveUninitialized: false }),
    );
    app.get('/login/:name', (req, res) => {
      req.session.name = req.params.name;
      res.end();
    });
    const pages = {
      '/news': (_req, res) => res.send('news'),
      '/': (req, res) => res.send(`hello ${req.session.name ?? 'guest'}`),
      '/members': (req, res) => (req.session.name ? res.send('members only') : res.redirect('/login')),
      '/club': (req, res) => (cookieOf(req, 'pass') ? res.send('club only') : res.sendStatus(404)),
      '/contact': (req, res) => res.send(`form for ${cookieOf(req, 'fk')} salt ${salt++}`),
      '/welcome': (req, res) => res.send(cookieOf(req, 'lang') ?? req.acceptsLanguages('en', 'de')),
      '/prices': (req, res) => res.send(`${req.acceptsLanguages('en', 'de')} ${req.headers['x-currency']}`),
    };
    for (const path of PATHS) app.get(path, expressCache(cache, optionsFor(path)), pages[path]);
    return serve(app);
  }

  async function browse({ get }, seed) {
    const visitors = [];
    for (let id = 0; id < 20; id++) {
      const cookies = [`_ga=GA1.${id}`, `fk=secret${id}`];
      if (id % 5 === 0)
        cookies.push(`${(await get(`/login/user${id}`)).headers['set-cookie']}`.split(';')[0]);
      if (id % 4 === 1) cookies.push(`pass=p${id}`);
      if (id % 7 === 3) cookies.push('lang=de');
      const language = ['en-US,en', 'de-DE,de', 'en-GB,en'][id % 3];
      visitors.push({ cookie: cookies.join('; '), 'accept-language': language, 'x-currency': `${id % 2}` });
    }
    const random = randomFrom(seed);
    const answers = [];
    for (const path of PATHS)
      for (let i = 0; i < (path === '/welcome' ? 300 : 80); i++) {
        const { status, body, outcome } = await get(path, visitors[random(visitors.length)]);
        answers.push({ path, outcome, page: `${path} ${status} ${body.replace(/ salt \d+/, '')}` });
      }
    return answers;
  }

  it.each([
    // In this traffic, `x-currency` happens to explain as much as the `lang` cookie does.
    [1, { skip: expect.any(Function) }],
    [2, { vary: ['accept-language'], credentialCookies: ['shop.sid', 'lang'] }],
  ])('shows nobody a wrong page, and still has hits (seed %i)', async (seed, welcome) => {
    const dry = createCache({ dryRun: true });
    const right = await browse(await shop(dry, () => SHARED), seed);
    const advised = Object.fromEntries(routeReport(dry).map((row) => [row.route, pasted(...adviceOf(row))]));
    expect(advised).toEqual({
      '/news': { sameForEveryone: true },
      '/': {},
      '/members': {},
      '/club': { skip: expect.any(Function) },
      '/contact': { skip: expect.any(Function) },
      '/welcome': welcome,
      '/prices': {
        vary: expect.toSatisfy((names) => `${names.toSorted()}` === 'accept-language,x-currency'),
      },
    });

    const live = await browse(await shop(createCache(), (path) => ({ ...SHARED, ...advised[path] })), seed);
    expect(live.map(({ page }) => page)).toEqual(right.map(({ page }) => page));
    const hit = new Set(live.filter(({ outcome }) => outcome === 'hit').map(({ path }) => path));
    expect([...hit]).toEqual(['/news', '/', ...(welcome.skip ? [] : ['/welcome']), '/prices']);
  });
});

describe.each([
  ['a redirect', (res) => res.redirect('/login')],
  ['a redirect that varies', (res) => res.vary('X-Any').redirect(303, '/login')],
  ...[401, 403, 404].map((status) => [`a ${status}`, (res) => res.vary('Accept').sendStatus(status)]),
  [
    'a throw',
    () => {
      throw new Error('Not signed in');
    },
  ],
])('a guard that answers with %s', (_name, turnAway) => {
  const guard = (req, res, next) => (req.headers.cookie ? next() : turnAway(res));
  const page = (_req, res) => res.send('page');
  const members = (url, cookie = 'shop.sid') =>
    [1, 2, 3, 4].map((id) => [url, { cookie: `${cookie}=${id}` }]);

  it('keeps its route from being shareable', async () => {
    expect(await dryRun((app) => app.get('/', guard, page), [...members('/'), ['/']])).not.toContainEqual(
      expect.objectContaining({ kind: 'shareable' }),
    );
  });

  it('does so from a prefix too, where the route has open pages as well', async () => {
    const mount = (app) => app.use('/staff', guard).get('/:page', page);
    const requests = [...members('/about'), ['/about'], ...members('/staff'), ['/staff']];
    expect(await dryRun(mount, requests, { path: '/:page' })).toEqual([]);
  });

  it('has its route left out, if the options miss the cookie', async () => {
    const mount = (app) => app.use('/staff', guard).get('/:page', page);
    const findings = await dryRun(mount, [...members('/staff', 'pass'), ['/staff']], { path: '/:page' });
    expect(Object.keys(pasted(...adviceOf({ findings })))).toEqual(['skip']);
  });
});

describe('the advice of a dry run', () => {
  const from = (...cookies) => cookies.map((cookie) => ['/', cookie ? { cookie } : {}]);
  const adviceFor = async (handler, requests, options = SHARED) =>
    adviceOf({ findings: await dryRun((app) => app.get('/', handler), requests, { options }) }).join(' ');
  const page = (_req, res) => res.send('page');
  const users = from('shop.sid=1', 'shop.sid=2', 'shop.sid=3');

  it('does not share a page that no stranger has asked for', async () => {
    expect(await adviceFor(page, users)).toMatch(/may have a guard\. Leave/);
  });

  it('does not share a page that hands out cookies', async () => {
    const issuing = (_req, res) => res.cookie('fk', 'new').send('page');
    expect(await adviceFor(issuing, [...users, ['/']])).toMatch(/hands out cookies.*Leave/);
  });

  it('ignores the analytics cookies that it saw, and none that only looks like one', async () => {
    const options = { ttl: '1h', ignoreCookies: ['theme'] };
    const analytics = await adviceFor(page, from('_ga=1', '_ga=2; _gid=2', '_ga=3', ''), options);
    expect(pasted(analytics)).toEqual({ ignoreCookies: ['theme', '_ga', '_gid'] });
    expect(pasted(await adviceFor(page, from('_gate=1', '_gate=2', '_gate=3'), options))).toEqual({});
  });

  it('starts no list of credential cookies, which would stop the others counting', async () => {
    const themed = (req, res) => res.send(cookieOf(req, 'theme'));
    const requests = from(...[...'abababababab'].map((theme) => `theme=${theme}`));
    const advice = await adviceFor(themed, requests, { ttl: '1h', ignoreCookies: ['theme'] });
    expect(Object.keys(pasted(advice))).toEqual(['skip']);
  });

  it("does not take a few users' own pages for languages", async () => {
    const requests = [...'ababababababab'].map((id) => ['/', { cookie: `who=${id}`, 'accept-language': id }]);
    const advice = await adviceFor((req, res) => res.send(cookieOf(req, 'who')), requests);
    expect(Object.keys(pasted(advice))).toEqual(['skip']);
  });

  it('proposes a shorter lifetime for a change that all saw, and not for visitors who came in turn', async () => {
    let calls = 0;
    const inTurn = from(...[...'aaabbbcccddd'].map((id) => `who=${id}`));
    const mixed = from(...[...'abcabcabcabc'].map((id) => `who=${id}`));
    expect(await adviceFor((_req, res) => res.send(`${calls++ >> 2}`), mixed)).toContain('Shorten the `ttl`');
    expect(await adviceFor((req, res) => res.send(cookieOf(req, 'who')), inTurn)).toContain(
      'Leave the route out',
    );
  });
});

describe('the inspector', () => {
  it('proposes to ignore no cookie that may sign someone in', async () => {
    const { site, admin } = await inspected();
    await site.get('/sent', { cookie: '_ga=1; connect.sid=1; mine=1; amp_session=1' });
    site.replyWith({ headers: { 'set-cookie': ['connect.sid=1', 'koa.sess=1', 'mine=1'] } });
    await site.get('/set');
    const [sent, set] = (await admin.uncached()).map(({ change }) => change);
    expect(pasted(sent)).toEqual({ ignoreCookies: ['_ga'] });
    expect(set).not.toMatch(/ignoreCookies|sameForEveryone/);
  });

  it("counts a dry run's hits and time in its headline", async () => {
    const { site, admin } = await inspected({ route: { ttl: '1m', dryRun: true } });
    site.replyWith(() => {
      site.clock.advance(50);
      return { body: 'page' };
    });
    for (let i = 0; i < 4; i++) await site.get();
    const { history, dryRun, requests } = await admin.summary();
    expect(history.at(-1)?.slice(1, 3)).toEqual([4, 3]);
    expect([dryRun?.hits, requests.hit]).toEqual([3, 0]);
    expect(dryRun?.timeSaved).toBeGreaterThanOrEqual(150);
  });

  it.each([false, true])('shows no token and no cookie value (dry run: %s)', async (dryRun) => {
    const route = { ...SHARED, dryRun };
    const { site, admin } = await inspected({
      route,
      reply: ({ headers }) => ({ body: `${headers.cookie}` }),
    });
    await site.get('/keyed', { 'x-shop-token': 'hush' });
    for (const id of 'abababababab') await site.get('/', { cookie: `who=hush${id}; hush${id}` });
    await site.get('/me', { cookie: 'shop.sid=hush' });
    site.replyWith({ headers: { 'x-csrf-token': 'hush' } });
    await site.get('/form');
    const entries = await admin.entries();
    expect(JSON.stringify([entries, await admin.uncached(), routeReport(site.cache)])).not.toContain('hush');
    expect(entries.rows.filter(({ isScoped }) => isScoped).map(({ url }) => url)).toEqual(
      dryRun ? [] : ['/keyed'],
    );
  });
});
