import { isToken } from '../http/headers.js';
import { formDecoded, type NamePatterns } from '../http/names.js';
import { PARTIAL_STATUSES } from '../http/storability.js';
import { booleanOf, type Check } from '../support/checks.js';
import { invalidOption } from '../support/errors.js';

export const ALL_NAMES: NamePatterns = ['*'];

/** A sign that a piece of text is not a name, and what was expected in its place. */
type Flaw = readonly [sign: { test(name: string): boolean }, expected: string];

/** Not between brackets, where it belongs to a name such as `fields[a,b]`. */
const COMMA = /,(?![^[]*\])/;

/** A name with one of these would match nothing, and its page would be shared or kept without a word. */
const ANY_NAME: readonly Flaw[] = [
  [/^(true|false|undefined|null)$/i, 'a name, which true, false, undefined and null are not'],
  [/^["'`]|["'`]$|^\[(.*[\s,"']|[^\]]*$)/, 'names without quotes or brackets around them'],
  [/^\/.*\/[a-z]*$|^\^|\\/, 'a name, not a regular expression'],
  [/\$\{|^\$[A-Z_]+$/, 'a name, not a variable that was left unexpanded'],
  [/=/, 'a name alone, without = and a value'],
  [/;/, 'commas between names, not semicolons'],
];

const SPACE: Flaw = [/[\s\p{Cc}]/u, 'commas between names, and no space in a name'];
const INNER_STAR: Flaw = [/\*./, "a name with any * at the end, such as 'utm_*'"];
const QUERY_SYNTAX: Flaw = [/^\?|[&#]/, 'names without ?, & or #, and commas between them'];

/** Each string is split at commas and trimmed. One value stands for a list of it. */
function namesWithout(flaws: readonly Flaw[], valueAfter = /(?<==).+/s): Check<string[]> {
  return (value, option) =>
    (Array.isArray(value) ? [...value] : [value]).flatMap((item: unknown) => {
      if (typeof item !== 'string') {
        const cure = item instanceof RegExp ? ' as strings, not regular expressions' : '';
        throw invalidOption(option, value, `a name or a list of names${cure}`);
      }
      const names = piecesOf(item);
      if (names.length === 0) throw invalidOption(option, item, 'a name that is not blank');
      for (const name of names) {
        const flaw = flaws.find(([sign]) => sign.test(name));
        // Someone may have pasted a whole cookie or header line.
        if (flaw) throw invalidOption(option, name.replace(valueAfter, '***'), flaw[1]);
      }
      return names;
    });
}

function piecesOf(text: string): string[] {
  return text
    .split(COMMA)
    .map((piece) => piece.trim())
    .filter(Boolean);
}

/** `true` stands for all names, and `false` for none. */
function orBoolean(names: Check<string[]>): Check<NamePatterns> {
  return (value, option) => {
    const all = booleanOf(value);
    if (all === undefined) return names(value, option);
    return all ? ALL_NAMES : [];
  };
}

/** Wider than RFC 6265's tokens, since libraries use names such as `koa:sess`. */
export const cookieNames: Check<string[]> = namesWithout([
  ...ANY_NAME,
  [/^\[/, 'names without brackets around them'],
  [/\|/, 'commas between names, not bars'],
  SPACE,
  INNER_STAR,
]);

export const ignoredCookieNames: Check<NamePatterns> = orBoolean(cookieNames);

export const ignoredQueryNames: Check<NamePatterns> = orBoolean(
  namesWithout([...ANY_NAME, QUERY_SYNTAX, SPACE, INNER_STAR]),
);

const decodedQueryNames = namesWithout([...ANY_NAME, QUERY_SYNTAX, INNER_STAR]);

/** `page size` may be one name or two, and `a%5Bb%5D` may be escaped. To keep every reading can only cost hits. */
export const keptQueryNames: Check<string[]> = (value, option) => [
  ...new Set(
    decodedQueryNames(value, option).flatMap((name) => [name, formDecoded(name), ...name.split(/\s+/)]),
  ),
];

function headerNamesWithout(star: Flaw): Check<string[]> {
  const noToken: Flaw = [{ test: (name) => !isToken(name) }, 'a list of header names'];
  return namesWithout(
    [...ANY_NAME, [/:/, 'a name alone, without : and a value'], SPACE, star, noToken],
    /(?<=[:=]).+/s,
  );
}

export const headerNames: Check<string[]> = headerNamesWithout([
  /\*/,
  'whole header names, since * is no wildcard here',
]);

export const ignoredHeaderNames: Check<NamePatterns> = orBoolean(headerNamesWithout(INNER_STAR));

export const methodNames: Check<string[]> = namesWithout([
  [/^(?!(GET|HEAD|POST|QUERY)$)/i, 'a list of GET, HEAD, POST and QUERY'],
]);

export const statusList: Check<number[]> = (value, option) => {
  const statuses = (Array.isArray(value) ? [...value] : [value]).flatMap((item: unknown) =>
    typeof item === 'string' && piecesOf(item).length > 0 ? piecesOf(item) : [item],
  );
  if (statuses.every(isStorableStatus)) return statuses.map(Number);
  throw invalidOption(option, value, 'a list of statuses from 200 to 599, except 206, 304, 412 and 416');
};

function isStorableStatus(status: unknown): boolean {
  if (typeof status !== 'number' && typeof status !== 'string') return false;
  return /^[2-5]\d\d$/.test(`${status}`) && !PARTIAL_STATUSES.has(Number(status));
}
