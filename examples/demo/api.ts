import express, { type ErrorRequestHandler, type Express, type Request } from 'express';
import type { Cache } from 'stillwarm';
import { expressCache } from 'stillwarm/express';
import { inspector, metricsText, routeReport } from 'stillwarm/inspect';
import { shopRoutes } from './shop.js';
import { Upstream } from './upstream.js';

const productTag = (req: Request): string => `product:${req.params.id}`;

const unavailable: ErrorRequestHandler = (error: Error, _req, res, _next) => {
  res.status(503).json({ error: error.message });
};

/** Cached routes, the inspector, and the controls that the tour needs. */
export function createApi(cache: Cache): Express {
  const upstream = new Upstream();
  const app = express();
  let handlerCalls = 0;

  app.get(
    '/products/:id',
    expressCache(cache, { ttl: '1m', tags: (req) => [productTag(req)] }),
    async (req, res) => {
      handlerCalls++;
      res.json(await upstream.product(String(req.params.id)));
    },
  );

  app.post('/purge/:id', async (req, res) => {
    res.json({ purged: await cache.purge({ tag: productTag(req) }, { soft: 'soft' in req.query }) });
  });

  app.post(['/upstream/up', '/upstream/down'], (req, res) => {
    upstream.down = req.path.includes('down');
    res.json({ down: upstream.down });
  });

  app.get('/stats', (_req, res) => {
    res.json({ handlerCalls, ...cache.stats() });
  });

  app.get('/routes', (_req, res) => {
    res.json(routeReport(cache));
  });

  // The demo listens on loopback and holds nothing secret. A real app checks who is signed in.
  app.use('/inspector', inspector(cache, { authorize: (req: Request) => req.hostname === '127.0.0.1' }));

  app.get('/metrics', (_req, res) => {
    res.type('text/plain').send(metricsText(cache, { routes: true }));
  });

  return app.use(shopRoutes(cache), unavailable);
}
