import { expect, it } from 'vitest';
import { addressOf } from '../../src/http/address.js';
import { covers, keyPurge, parsePurge } from '../../src/purge/purge.js';
import { PurgeSet } from '../../src/purge/purge-set.js';

const hundred = Array.from({ length: 100 }, (_, i) => i);
const entry = (key, headers, tags = ['t7']) => ({ key, tags, address: addressOf('/me', headers, []) });

/** A set of the purges, which notes each member that is looked at. */
function setOf(purges) {
  const seen = new Set();
  const set = new PurgeSet();
  const members = purges.map((purge) => ({
    get purge() {
      seen.add(purge);
      return purge;
    },
  }));
  for (const member of members) set.add(member);
  seen.clear();
  return { set, members, seen };
}

const kinds = {
  url: (i) => parsePurge({ url: `http://h${i}.test/me` }, {}),
  prefix: (i) => parsePurge({ prefix: `http://h${i}.test/` }, {}),
  key: (i) => keyPurge({ url: '/me', key: `k${i}`, headers: {} }),
};

it.each(Object.keys(kinds))("checks an entry against no other host's or key's purge, by %s", (kind) => {
  const { set, members, seen } = setOf(hundred.map(kinds[kind]));
  expect(set.covering(entry('k7', { host: 'h7.test' })).map((one) => members.indexOf(one))).toEqual([7]);
  expect(seen.size).toBe(1);
});

it("does not search an entry's tags again for each tag purge", () => {
  const tags = hundred.map((i) => `t${i}`);
  const { set } = setOf(tags.map((tag) => parsePurge({ tag }, {})));
  let reads = 0;
  const target = Object.defineProperty(entry('k', {}), 'tags', { get: () => ++reads && tags });
  expect(set.covering(target)).toHaveLength(100);
  expect(reads).toBe(1);
});

it('finds just the purges that cover an entry, while they come and go', () => {
  const general = [{ all: true }, { url: '/me' }, { prefix: '/' }, { tag: 't7' }, { tag: 't8' }] as const;
  const { set, members } = setOf([
    ...general.map((target) => parsePurge(target, {})),
    ...hundred.slice(0, 5).flatMap((i) => Object.values(kinds).map((kind) => kind(i))),
    { by: 'prefix', hosts: 'h2.test,h4.test', path: '', soft: false },
  ]);
  const targets = [
    entry('k1', {}),
    entry('k2', { host: 'h4.test' }),
    entry('k9', { host: 'h1.test', 'x-forwarded-host': 'h2.test,h3.test' }),
  ];
  for (; members.length > 0; set.delete(members.shift())) {
    for (const target of targets)
      expect(new Set(set.covering(target))).toEqual(new Set(members.filter((m) => covers(m.purge, target))));
  }
});
