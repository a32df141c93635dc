import type { Client } from './client.js';

export async function tour(client: Client): Promise<void> {
  console.log('\n1. A miss');
  await client.get('/products/1');

  console.log('\n2. A hit');
  await client.get('/products/1');

  console.log('\n3. 100 concurrent requests for a product that is not cached');
  await client.get('/products/2', 100);

  console.log('\n4. A stale answer: the entry is expired by a soft purge, and the upstream goes down');
  await client.post('/purge/1?soft');
  await client.post('/upstream/down');
  await client.get('/products/1');
  await client.post('/upstream/up');

  console.log('\n5. A purge');
  await client.post('/purge/2');
  await client.get('/products/2');

  console.log('\n6. A purge of a page that keepWarm looks after: the next visitor still hits');
  await client.post('/purge/7');
  await client.waitUntilWarm();
  await client.get('/products/7');

  console.log('\n7. A dry run finds a route that varies by language, before anyone gets the wrong page');
  for (const language of ['en', 'de', 'en', 'de', 'en']) await client.getIn(language, '/welcome');
  await client.showFindings();
}
