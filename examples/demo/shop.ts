import { setTimeout as delay } from 'node:timers/promises';
import { Router } from 'express';
import type { Cache } from 'stillwarm';
import { expressCache } from 'stillwarm/express';

/** More routes, for the inspector to show: some that are cached, and some with a reason not to be. */
export function shopRoutes(cache: Cache): Router {
  const router = Router();

  router.get(
    '/search',
    expressCache(cache, { ttl: '20s', staleWhileRevalidate: '1m', tags: ['search'] }),
    async (req, res) => {
      await delay(120);
      res.json(
        Array.from({ length: 1000 }, (_, id) => ({ id, name: `Kettle no. ${id}`, query: req.query.q })),
      );
    },
  );

  router.get('/countries', expressCache(cache, { permanent: true }), (_req, res) => {
    res.json(['Chile', 'Ghana', 'Japan', 'Norway']);
  });

  router.get('/offers', expressCache(cache, { ttl: '1m' }), (_req, res) => {
    res.cookie('banner', 'seen').json({ discount: 0.1 });
  });

  // Its response follows Accept-Language, and nothing says so. The dry run finds that out.
  router.get('/welcome', expressCache(cache, { ttl: '1m', dryRun: true }), async (req, res) => {
    await delay(20);
    res.json({ greeting: req.acceptsLanguages('en', 'de') === 'de' ? 'Willkommen' : 'Welcome' });
  });

  return router;
}
