import { expect, test } from 'vitest';
import { Items } from '../../src/store/items.js';
import { createPolicy, POLICY_NAMES } from '../../src/store/policies/index.js';

test.each(POLICY_NAMES)('a walk and a snapshot agree on the order under %s', (name) => {
  const items = new Items({ maxEntries: 40, policy: createPolicy(name) });
  for (let i = 0; i < 300; i++) {
    items.insert(items.create((i * 7) % 53, i, { permanent: i % 50 === 49, cost: i % 3 }, 0), 0);
    items.read((i * i) % 53, false, false);
  }
  const ranked = [...items.table.ranked()].flatMap((item) => (item ? [item.key] : []));
  const walked = (safestFirst: boolean) => [...items.walk(true, safestFirst)].map(({ key }) => key);
  expect([walked(false), walked(true)]).toEqual([ranked.toReversed(), ranked]);
});
