// The same shop in each ORM. A session has `rename`, `raw` and `transaction`, which gives its work another session.
import { relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { DataTypes, Sequelize } from 'sequelize';
import { DataSource, EntitySchema } from 'typeorm';
import { runRecipe } from './recipe.js';

/** Small, so that a request gets its connection from another request's async context. */
export const POOL_SIZE = 2;

/** With `obviousHook`, that function is called from the ORM's write hook, and the recipe is left out. */
async function openDrizzle(connection, cache, obviousHook?) {
  const makers = pgTable('makers', { id: integer().primaryKey(), name: text() });
  const products = pgTable('products', { id: integer().primaryKey(), name: text(), maker_id: integer() });
  const links = relations(products, ({ one }) => ({
    maker: one(makers, { fields: [products.maker_id], references: [makers.id] }),
  }));
  const schema = { makers, products, links };
  const pool = { ...connection, max: POOL_SIZE };
  const logger = { logQuery: (query) => query.startsWith('update') && obviousHook() };
  const { db } = obviousHook
    ? { db: drizzle(new pg.Pool(pool), { schema, logger }) }
    : await runRecipe('Drizzle', { cache, schema, connection: pool });
  const session = (tx) => ({
    rename: (table, name) => tx.update(schema[table]).set({ name }),
    raw: (query) => tx.execute(sql.raw(query)),
    transaction: (work) => tx.transaction((inner) => work(session(inner))),
  });
  return {
    ...session(db),
    list: (table) => db.select().from(schema[table]),
    joined: () => db.query.products.findMany({ with: { maker: true } }),
    close: () => db.$client.end(),
  };
}

async function openTypeOrm({ user, ...connection }, cache, obviousHook?) {
  const columns = { id: { type: Number, primary: true }, name: { type: String } };
  const maker = { type: 'many-to-one', target: 'makers', joinColumn: { name: 'maker_id' } } as const;
  const dataSource = await new DataSource({
    ...connection,
    type: 'postgres',
    driver: pg,
    username: user,
    poolSize: POOL_SIZE,
    entities: [
      new EntitySchema({ name: 'makers', columns }),
      new EntitySchema<object>({ name: 'products', columns, relations: { maker } }),
    ],
  }).initialize();
  if (obviousHook) dataSource.subscribers.push({ afterUpdate: obviousHook });
  else await runRecipe('TypeORM', { cache, dataSource });
  const session = (manager) => ({
    rename: (table, name) => manager.save(table, { id: 1, name }),
    raw: (query) => manager.query(query),
    transaction: (work) => manager.transaction((inner) => work(session(inner))),
  });
  return {
    ...session(dataSource.manager),
    list: (table) => dataSource.manager.find(table),
    joined: () => dataSource.getRepository('products').find({ relations: { maker: true } }),
    close: () => dataSource.destroy(),
  };
}

async function openSequelize({ user, ...connection }, cache, obviousHook?) {
  const sequelize = new Sequelize({
    ...connection,
    dialect: 'postgres',
    username: user,
    pool: { max: POOL_SIZE },
    logging: false,
    define: { timestamps: false },
  });
  const makers = sequelize.define('makers', { name: DataTypes.TEXT });
  const products = sequelize.define('products', { name: DataTypes.TEXT });
  products.belongsTo(makers, { as: 'maker', foreignKey: 'maker_id' });
  if (obviousHook) sequelize.addHook('afterBulkUpdate', obviousHook);
  else await runRecipe('Sequelize', { cache, sequelize });
  const session = (transaction?) => ({
    rename: (table, name) => sequelize.model(table).update({ name }, { where: {}, transaction }),
    raw: (query) => sequelize.query(query, { transaction }),
    transaction: (work) => sequelize.transaction({ transaction }, (inner) => work(session(inner))),
  });
  return {
    ...session(),
    list: (table) => sequelize.model(table).findAll(),
    joined: () => products.findAll({ include: 'maker' }),
    close: () => sequelize.close(),
  };
}

export const ORMS = { Drizzle: openDrizzle, TypeORM: openTypeOrm, Sequelize: openSequelize };
