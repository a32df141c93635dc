import { expect, it } from 'vitest';
import { groupsIn } from '../../src/http/cache-groups.js';

it.each<[string | string[], string[]]>([
  ['"a","b" ,\t"C"', ['a', 'b', 'C']],
  [
    ['"a"', '"b"'],
    ['a', 'b'],
  ],
  ['"a, b", ""', ['a, b', '']],
  [String.raw`"a\"b\\"`, ['a"b\\']],
  ['"a";x;y="b,c"; z=1.5, "d"', ['a', 'd']],
  ['token, 7, ?1, :YQ==:, @5, %"x", ("in" "ner");p, (), "a"', ['a']],
])('reads the groups in %j as %j', (header, groups) => {
  expect(groupsIn(header)).toEqual(groups);
});

it.each(['"a",', '"a", "b', '"a" "b"', '"a",,"b"', '"a", "é"', '"a";X', String.raw`"a\n"`, '"a", ("b"'])(
  'finds no group in the malformed %j',
  (header) => expect(groupsIn(header)).toEqual([]),
);
