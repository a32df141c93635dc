// The places where docs/mounting.md says that an entry holds more than the cached route's own work.
import { describe, expect, it } from 'vitest';
import { expressCache } from '../../src/adapters/express.js';
import { createCache } from '../../src/index.js';
import { expressVersions } from '../support/index.js';
import { serveListener } from './stacks.js';

const cached = (options = {}) => expressCache(createCache(), { ttl: '1m', ...options });

describe.each(expressVersions)('on $name', ({ express }) => {
  it.each(['json', 'send'])(
    'stores the work of an outer wrapper of res.%s, which a hit does not call',
    async (name) => {
      let calls = 0;
      const envelope = (req, res, next) => {
        const original = res[name];
        res[name] = (body) => {
          calls++;
          return original.call(res.set('x-wrapped', req.get('x-id')), `${body} for ${req.get('x-id')}`);
        };
        next();
      };
      const site = await serveListener(express().use(envelope, cached(), (_req, res) => res[name]('news')));
      await site.get('/', { 'x-id': 'first' });
      expect(await site.get('/', { 'x-id': 'second' })).toMatchObject({
        outcome: 'hit',
        body: expect.stringContaining('news for first'),
        headers: { 'x-wrapped': 'first' },
      });
      expect(calls).toBe(1);
    },
  );

  it('stores what outer middleware left in res.locals, if the page prints it', async () => {
    const numbered = (req, res, next) => {
      res.locals.id = req.get('x-id');
      next();
    };
    const site = await serveListener(
      express().use(numbered, cached(), (_req, res) => res.send(res.locals.id)),
    );
    await site.get('/', { 'x-id': 'first' });
    expect(await site.get('/', { 'x-id': 'second' })).toMatchObject({ outcome: 'hit', body: 'first' });
  });

  it.each([undefined, 'route'])('stores what answers after a cached route calls next(%s)', async (signal) => {
    const guard = (req, res, next) => (req.get('x-staff') ? next() : res.sendStatus(403));
    const app = express()
      .get('/:page', cached(), (_req, _res, next) => next(signal))
      .get('/admin', guard, (_req, res) => res.send('for staff'));
    const site = await serveListener(app);
    expect((await site.get('/admin')).status).toBe(403);
    await site.get('/admin', { 'x-staff': '1' });
    expect(await site.get('/admin')).toMatchObject({ outcome: 'hit', body: 'for staff' });
  });

  const negotiate = (req, res) => res.send(req.accepts('html', 'json'));
  const format = (_req, res) => res.format({ html: () => res.send('html'), json: () => res.send('json') });

  it.each([
    ['req.accepts alone', {}, negotiate, 'html'],
    ['req.accepts and the vary option', { vary: ['accept'] }, negotiate, 'json'],
    ['req.accepts and res.vary', {}, (req, res) => negotiate(req, res.vary('Accept')), 'json'],
    ['res.format', {}, format, 'json'],
  ])(
    'answers a client that wants JSON after one that wanted HTML, with %s',
    async (_how, options, handler, body) => {
      const site = await serveListener(express().use(cached(options), handler));
      expect((await site.get('/', { accept: 'text/html' })).outcome).toBe('stored');
      expect((await site.get('/', { accept: 'application/json' })).body).toBe(body);
    },
  );
});
