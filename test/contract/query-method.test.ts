import { METHODS } from 'node:http';
import { describe, expect, it } from 'vitest';
import { contract, type RouteOptions } from '../support/index.js';

// An older Node's parser refuses the method.
describe.runIf(METHODS.includes('QUERY'))('the QUERY method', () => {
  contract('QUERY', (serve) => {
    const query = (search: string) => ({ method: 'QUERY', headers: { 'x-search': search }, body: search });

    it('is safe, and purges nothing', async () => {
      const site = await serve();
      await site.get();
      expect(await site.send('/', query('a'))).toMatchObject({ body: 'call 2', outcome: 'method' });
      expect((await site.get()).body).toBe('call 1');
    });

    it('is cached by `key`, apart from other methods', async () => {
      const key: RouteOptions['key'] = (req) => String(req.headers['x-search']);
      const site = await serve({ route: { ttl: '1m', methods: ['GET', 'QUERY'], key } });
      const bodies = [];
      for (const search of ['a', 'b', 'a']) bodies.push((await site.send('/', query(search))).body);
      expect(bodies).toEqual(['call 1', 'call 2', 'call 1']);
      expect((await site.get('/', { 'x-search': 'a' })).body).toBe('call 3');
    });

    it('is refused in `methods` without `key`', async () => {
      await expect(serve({ route: { methods: ['QUERY'] } })).rejects.toThrow(/`key`/);
    });
  });
});
