import express from 'express';
import session from 'express-session';
import i18next from 'i18next';
import { handle, LanguageDetector } from 'i18next-http-middleware';
import { expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { routeReport } from '../../src/inspect/index.js';
import { listen } from '../support/index.js';
import { randomFrom } from '../support/random.js';

const LANGUAGES = ['en-US,en;q=0.9', 'en-GB,en;q=0.8', 'de-DE,de;q=0.9', 'de'];

async function translated() {
  const i18n = i18next.createInstance().use(LanguageDetector);
  const resources = { en: { translation: { hello: 'Hello' } }, de: { translation: { hello: 'Hallo' } } };
  await i18n.init({ resources, fallbackLng: 'en' });
  return [handle(i18n), (req, res) => res.send(req.t('hello'))];
}

const greets = (req, res) => res.send(req.acceptsLanguages('en', 'de'));
const isBeta = (req) => req.get('x-beta') === '1';

/** Each is a handler, and the headers that its response follows. */
const pages = {
  i18next: [translated, ['accept-language']],
  'req.accepts': [() => (req, res) => res.send(req.accepts('html', 'json')), ['accept']],
  'a session': [() => (req, res) => res.send(`Hello ${req.session.name}`), ['cookie:connect.sid']],
  'a guard': [() => (req, res) => res.sendStatus(isBeta(req) ? 200 : 403), ['x-beta']],
  'a language and a flag': [
    () => (req, res) => res.send(`${req.get('accept-language')} ${isBeta(req)}`),
    ['accept-language', 'x-beta'],
  ],
  'a language, with data that changes': [
    () => {
      let calls = 0;
      return (req, res) =>
        ++calls > 60 ? res.send(`new ${req.acceptsLanguages('en', 'de')}`) : greets(req, res);
    },
    ['accept-language'],
  ],
  'a page that is always the same': [() => (_req, res) => res.send('page'), []],
  'a request id in the page': [() => (req, res) => res.send(req.get('x-call-id')), []],
  'a timestamp in the page': [
    () => {
      let calls = 0;
      return (_req, res) => res.send(`${Math.floor(calls++ / 7)}`);
    },
    [],
  ],
  'a page that is picked at random': [(random) => (_req, res) => res.send(`${random(2)}`), []],
};

const cases = Object.keys(pages).flatMap((name) => [1, 2, 3].map((seed) => ({ name, seed })));

it.each(cases)(
  'names the cause and nothing else among noisy headers: $name, seed $seed',
  async ({ name, seed }) => {
    const random = randomFrom(seed);
    const [handlerFor, causes] = pages[name];
    const cache = createCache({ dryRun: true });
    const app = express()
      .use(session({ secret: 'test', resave: false, saveUninitialized: false }))
      .get('/sign-in/:name', (req, res) => {
        req.session.name = req.params.name;
        res.end();
      })
      .get('/', expressCache(cache, { ttl: '1h', ignoreCookies: true }), await handlerFor(random));
    const server = await listen(app);
    onTestFinished(server.stop);

    const visitors = [];
    for (let id = 0; id < 12; id++) {
      const { headers } = await server.get(`/sign-in/${id}`);
      visitors.push({
        cookie: `_ga=GA1.${id}; ${`${headers['set-cookie']}`.split(';')[0]}`,
        'accept-language': LANGUAGES[id % 4],
        'user-agent': `Browser ${id % 3}`,
        'x-forwarded-for': `192.0.2.${id}`,
      });
    }
    for (let i = 0; i < 120; i++) {
      await server.get('/', {
        ...visitors[random(visitors.length)],
        accept: random(3) ? 'text/html' : 'application/json',
        referer: `/page/${random(5)}`,
        'x-call-id': `${i}`,
        'x-shard': `${random(2)}`,
        ...(random(2) ? { 'x-beta': '1' } : {}),
      });
    }
    const named = routeReport(cache)[0].findings.flatMap(({ by }) => by ?? []);
    expect(named.sort()).toEqual(causes);
  },
);

it.each([
  { cookie: 'shop', advice: 'It may follow `cookie:shop`. Leave the route out' },
  { cookie: '_ga', advice: "Set `vary: ['user-agent']`." },
])(
  'trusts a browser as the cause only if no sign-in cookie fits too: $cookie',
  async ({ cookie, advice }) => {
    const random = randomFrom(1);
    const cache = createCache({ dryRun: true });
    const cached = expressCache(cache, { ttl: '1h', credentialCookies: ['sid'] });
    const pageOf = { [`${cookie}=0`]: 'Alice', [`${cookie}=1`]: 'Bob' };
    const server = await listen(
      express().get('/', cached, (req, res) => res.send(pageOf[req.headers.cookie] ?? 'Guest')),
    );
    onTestFinished(server.stop);
    for (let i = 0; i < 120; i++) {
      const id = random(6);
      await server.get('/', { cookie: `${cookie}=${id}`, 'user-agent': `Browser ${Math.min(id, 2)}` });
    }
    expect(routeReport(cache)[0].findings[0].advice).toContain(advice);
  },
);
