import express from 'express';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { expressCache } from '../../../src/adapters/express.js';
import { createCache } from '../../../src/index.js';
import { serveListener } from '../../neighbours/stacks.js';
import { ORMS, POOL_SIZE } from './orms.js';
import { skipsPostgres, startPostgres } from './postgres.js';

const SHOP = `
  drop table if exists products, makers;
  create table makers (id int primary key, name text);
  create table products (id int primary key, name text, maker_id int references makers);
  insert into makers values (1, 'Acme');
  insert into products values (1, 'old', 1);
`;

const WRITES = [
  `update public.products set name = 'new'`,
  `UPDATE ONLY "public"."products" SET "name" = 'new' RETURNING *`,
  `with changed as (update products set name = 'new' returning id) select * from changed`,
  `-- it's a comment\nupdate/* it's another */Products set name = 'new'`,
  `insert into products values (1) on conflict (id) do update set name = 'new'`,
  `merge into products using (select 1) one on true when matched then update set name = 'new'`,
  'delete from products',
  'truncate products',
];

function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

describe.skipIf(skipsPostgres)('on PostgreSQL', () => {
  let postgres: Awaited<ReturnType<typeof startPostgres>>;
  beforeAll(async () => {
    postgres = await startPostgres();
  }, 60_000);
  afterAll(() => postgres?.stop());

  async function serveShop(open, { obvious = false } = {}) {
    const client = new pg.Client(postgres.connection);
    await client.connect();
    await client.query(SHOP).finally(() => client.end());

    const errors: unknown[] = [];
    const cache = createCache({ autoTags: true, onError: (error) => void errors.push(error) });
    const purgeAll = () => cache.purge({ all: true });
    const orm = await open(postgres.connection, cache, obvious ? purgeAll : undefined);
    onTestFinished(async () => {
      await orm.close();
      expect(errors).toEqual([]);
    });

    const hooks = { beforeRead() {}, async afterRead() {} };
    const page = (read) => async (_req, res) => {
      hooks.beforeRead();
      const rows = await read();
      await hooks.afterRead();
      res.send(rows.map(({ name, maker }) => (maker ? `${name} by ${maker.name}` : name)).join());
    };
    const app = express().use(expressCache(cache, { ttl: '1h' }));
    for (const table of ['products', 'makers'])
      app.get(
        `/${table}`,
        page(() => orm.list(table)),
      );
    app.get('/joined', page(orm.joined));
    const site = await serveListener(app);
    async function see(url: string) {
      const { outcome, body } = await site.get(url);
      return `${outcome}: ${body}`;
    }
    return { orm, see, hooks };
  }

  describe.each(Object.entries(ORMS))('%s', (_name, open) => {
    it('keeps the old page past the commit with the obvious hook', async () => {
      const { orm, see } = await serveShop(open, { obvious: true });
      await see('/products');
      await orm.transaction(async (tx) => {
        await tx.rename('products', 'new');
        expect(await see('/products')).toBe('stored: old');
      });
      expect(await see('/products')).toBe('hit: old');
    });

    it('purges after the commit', async () => {
      const { orm, see } = await serveShop(open);
      await see('/products');
      await orm.transaction(async (tx) => {
        await tx.rename('products', 'new');
        expect(await see('/products')).toBe('hit: old');
        expect(await see('/joined')).toBe('stored: old by Acme');
      });
      expect(await see('/products')).toBe('stored: new');
      expect(await see('/joined')).toBe('stored: new by Acme');
    });

    it('purges a join by either table, and leaves pages of other tables', async () => {
      const { orm, see } = await serveShop(open);
      await Promise.all(['/products', '/joined'].map(see));
      await orm.rename('makers', 'Apex');
      expect(await see('/joined')).toBe('stored: old by Apex');
      expect(await see('/products')).toBe('hit: old');
      await orm.rename('products', 'new');
      expect(await see('/joined')).toBe('stored: new by Apex');
    });

    it("purges nothing for a rollback, even at the connection's next commit", async () => {
      const { orm, see } = await serveShop(open);
      await see('/products');
      const undone = orm.transaction(async (tx) => {
        await tx.transaction((savepoint) => savepoint.rename('products', 'new'));
        await tx.rename('products', 'newer');
        throw new Error('undo');
      });
      await expect(undone).rejects.toThrow('undo');
      await orm.transaction((tx) => tx.rename('makers', 'Apex'));
      expect(await see('/products')).toBe('hit: old');
    });

    it("holds a savepoint's purge until the outermost commit", async () => {
      const { orm, see } = await serveShop(open);
      await orm.transaction(async (tx) => {
        await tx.transaction((outer) => outer.transaction((inner) => inner.rename('products', 'new')));
        expect(await see('/products')).toBe('stored: old');
      });
      expect(await see('/products')).toBe('stored: new');
    });

    it('still purges when a later savepoint fails', async () => {
      const { orm, see } = await serveShop(open);
      await orm.transaction(async (tx) => {
        await tx.rename('products', 'new');
        await expect(tx.transaction((savepoint) => savepoint.raw('select 1 / 0'))).rejects.toThrow();
        expect(await see('/products')).toBe('stored: old');
      });
      expect(await see('/products')).toBe('stored: new');
    });

    it.each(WRITES)('purges outside a transaction for %j', async (write) => {
      const { orm, see } = await serveShop(open);
      await see('/products');
      await orm.raw(write);
      expect(await see('/products')).toBe(write.includes('new') ? 'stored: new' : 'stored: ');
    });

    it('purges nothing for a read that looks like a write, and passes on an error', async () => {
      const { orm, see } = await serveShop(open);
      await see('/products');
      await orm.raw(`select * from products where name = 'delete' for update`);
      await expect(orm.raw('select missing from products')).rejects.toThrow('missing');
      expect(await see('/products')).toBe('hit: old');
    });

    it('does not keep a page that read before the commit and ended after it', async () => {
      const { orm, see, hooks } = await serveShop(open);
      const [read, committed] = [gate(), gate()];
      hooks.afterRead = () => {
        read.open();
        return committed.opened;
      };
      const slow = see('/products');
      await read.opened;
      await orm.transaction((tx) => tx.rename('products', 'new'));
      committed.open();
      expect(await slow).toMatch(/: old$/);
      expect(await see('/products')).toBe('stored: new');
    });

    it('gives each of many readers that wait for a connection only its own tables', async () => {
      const { orm, see, hooks } = await serveShop(open);
      const urls = (table) => Array.from({ length: 6 }, (_, index) => `/${table}?page=${index}`);
      const seeAll = async (table) => [...new Set(await Promise.all(urls(table).map(see)))];

      // Transactions hold the whole pool until every reader has asked for a connection.
      const allWaiting = gate();
      const holds = Array.from({ length: POOL_SIZE }, gate);
      const holders = holds.map((hold) =>
        orm.transaction(() => {
          hold.open();
          return allWaiting.opened;
        }),
      );
      await Promise.all(holds.map((hold) => hold.opened));
      let readers = 0;
      hooks.beforeRead = () => {
        if (++readers === 12) allWaiting.open();
      };
      await Promise.all([seeAll('products'), seeAll('makers'), ...holders]);

      await orm.rename('products', 'new');
      expect(await Promise.all(['products', 'makers'].map(seeAll))).toEqual([['stored: new'], ['hit: Acme']]);
      await orm.rename('makers', 'Apex');
      expect(await Promise.all(['products', 'makers'].map(seeAll))).toEqual([['hit: new'], ['stored: Apex']]);
    });

    it('shows each commit at once while other readers keep the pool busy', async () => {
      const { orm, see } = await serveShop(open);
      const urls = Array.from({ length: 6 }, (_, index) => `/joined?page=${index}`);
      for (let version = 0; version < 10; version++) {
        const write = (session) => session.rename('products', `v${version}`);
        const racing = urls.map(see);
        await Promise.all([...racing, version % 2 ? write(orm) : orm.transaction(write)]);
        for (const seen of await Promise.all(urls.map(see))) expect(seen).toContain(`: v${version} by`);
        await orm.rename('makers', `maker ${version}`);
      }
    });
  });
});
