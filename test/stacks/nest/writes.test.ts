import { Controller, Get, Put } from '@nestjs/common';
import { expect, it } from 'vitest';
import { Cached } from '../../../src/adapters/nest.js';
import { serve } from './support.js';

const PAGES = ['/items', '/items/1', '/items/2'];
const second = () => ({ url: '/items/2' });

/** Which pages a write to the first item takes, given the `purgeOnWrite` of the reads and of the write. */
async function takenWith(ofReads, ofWrite?) {
  const read = Cached({ ttl: '1m', purgeOnWrite: ofReads });
  const write = ofWrite === undefined ? () => {} : Cached({ purgeOnWrite: ofWrite });

  @Controller('items')
  class Items {
    @Get()
    @read
    list() {
      return 'list';
    }

    @Get(':id')
    @read
    item() {
      return 'item';
    }

    @Put(':id')
    @write
    save() {
      return 'saved';
    }
  }

  const site = await serve({ controllers: [Items] });
  for (const url of PAGES) await site.get(url);
  expect((await site.send('/items/1', { method: 'PUT' })).body).toBe('saved');
  const taken: string[] = [];
  for (const url of PAGES) if ((await site.get(url)).outcome !== 'hit') taken.push(url);
  expect(site.errors).toEqual([]);
  return taken;
}

it.each([
  [undefined, ['/items/1']],
  ['collection', ['/items', '/items/1']],
  [second, ['/items/1', '/items/2']],
  [false, []],
])("obeys purgeOnWrite of %s on a controller's reads", async (ofReads, taken) => {
  expect(await takenWith(ofReads)).toEqual(taken);
});

it.each([
  ['collection', false, []],
  ['collection', true, ['/items/1']],
  [false, 'collection', ['/items', '/items/1']],
  ['collection', second, ['/items/1', '/items/2']],
])("puts aside the reads' %s for a write's own %s", async (ofReads, ofWrite, taken) => {
  expect(await takenWith(ofReads, ofWrite)).toEqual(taken);
});
