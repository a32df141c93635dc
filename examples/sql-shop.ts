// A shop on SQLite where no route names a tag. Run with `npx tsx examples/sql-shop.ts`, then:
//   curl -i localhost:3000/categories/kitchen
//   curl -X PUT --json '{"price":1900}' localhost:3000/products/1/price
// Each page that showed the kettle is now a miss, and every other page is still a hit.
import type { AddressInfo } from 'node:net';
import express from 'express';
import initSqlJs, { type SqlValue } from 'sql.js';
import { createCache } from 'stillwarm';
import { expressCache } from 'stillwarm/express';
import { Store } from 'stillwarm/store';

interface Product {
  id: number;
  name: string;
  category: string;
  /** In cents. */
  price: number;
}

const database = new (await initSqlJs()).Database();
database.run(`
  CREATE TABLE products (id INTEGER PRIMARY KEY, name TEXT, category TEXT, price INTEGER);
  INSERT INTO products (name, category, price)
  VALUES ('Kettle', 'kitchen', 2400), ('Teapot', 'kitchen', 1800), ('Spade', 'garden', 3100);
`);

function query<Row>(sql: string, ...values: SqlValue[]): Row[] {
  const statement = database.prepare(sql, values);
  try {
    const rows: Row[] = [];
    while (statement.step()) rows.push(statement.getAsObject() as Row);
    return rows;
  } finally {
    statement.free();
  }
}

// The data layer: all that knows about tags.

const cache = createCache({ maxBytes: '16mb', autoTags: true });

// Each read adds `product:<id>` to the page being made, whether or not it reaches the database.
const products = cache.track(
  'product',
  new Store<number, Product | null>({
    ttl: '1h',
    maxEntries: 10_000,
    loader: (id) => query<Product>('SELECT * FROM products WHERE id = ?', id)[0] ?? null,
  }),
);

function productsIn(category: string): Promise<unknown[]> {
  // A list also depends on rows that do not exist yet, which no product's tag can stand for.
  cache.tag(`category:${category}`);
  const rows = query<{ id: number }>('SELECT id FROM products WHERE category = ? ORDER BY id', category);
  return Promise.all(rows.map(({ id }) => products.fetch(id)));
}

/** Runs a statement that changes one product, and purges only once the database has the change. */
async function write(sql: string, ...values: SqlValue[]): Promise<Product | undefined> {
  const [product] = query<Product>(`${sql} RETURNING *`, ...values);
  if (product) await cache.purge({ tag: `product:${product.id}` });
  return product;
}

const setPrice = (id: number, price: number) =>
  write('UPDATE products SET price = ? WHERE id = ?', price, id);
const removeProduct = (id: number) => write('DELETE FROM products WHERE id = ?', id);

async function addProduct(name: string, category: string, price: number): Promise<Product | undefined> {
  const sql = 'INSERT INTO products (name, category, price) VALUES (?, ?, ?)';
  const product = await write(sql, name, category, price);
  await cache.purge({ tag: `category:${category}` });
  return product;
}

// The routes. A real shop would put auth before the writes.

const isPrice = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

function sendFound(res: express.Response, product: Product | null | undefined): void {
  if (product) res.json(product);
  else res.sendStatus(404);
}

const app = express();
app.use(expressCache(cache, { ttl: '10m' }), express.json());
app.param('id', (_req, res, next, id) => (/^\d{1,9}$/.test(id) ? next() : res.sendStatus(404)));

app.get('/products/:id', async (req, res) => {
  sendFound(res, await products.fetch(Number(req.params.id)));
});

app.get('/categories/:name', async (req, res) => {
  res.json(await productsIn(req.params.name));
});

app.post('/products', async (req, res) => {
  const { name, category, price } = req.body ?? {};
  if (typeof name !== 'string' || typeof category !== 'string' || !isPrice(price)) res.sendStatus(400);
  else res.status(201).json(await addProduct(name, category, price));
});

app.put('/products/:id/price', async (req, res) => {
  if (isPrice(req.body?.price)) sendFound(res, await setPrice(Number(req.params.id), req.body.price));
  else res.sendStatus(400);
});

app.delete('/products/:id', async (req, res) => {
  sendFound(res, await removeProduct(Number(req.params.id)));
});

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
