import { invalidOption, StillwarmError } from './errors.js';
import { kindOf, show } from './show.js';

/** Turns what the user gave for an option into what the code works with, or throws. */
export type Check<T> = (value: unknown, name: string) => T;

/** One check for each option, so that a new option cannot go unchecked. */
export type Checks<Options> = { [Name in keyof Required<Options>]: Check<unknown> };

export type Checked<C extends Record<string, Check<unknown>>> = { [Name in keyof C]?: ReturnType<C[Name]> };

const NO_OPTIONS = Object.freeze({});

/** Leaves `options` as it is. An option set to `undefined` is an option not given. */
export function checkOptions<C extends Record<string, Check<unknown>>>(
  options: unknown,
  checks: C,
  owner: string,
): Checked<C> {
  if (options === undefined) return NO_OPTIONS;
  const checked: Record<string, unknown> = {};
  if (!isRecord(options)) throw invalidOption(`${owner} options`, options, 'an object');
  for (const name of Object.keys(options)) {
    const value = options[name];
    if (value === undefined) continue;
    const check = Object.hasOwn(checks, name) ? checks[name] : undefined;
    if (!check) throw unknownOption(name, value, Object.keys(checks), owner);
    checked[name] = check(value, name);
  }
  return checked as Checked<C>;
}

const QUANTITY = /^\d{1,4} ?[a-z]{1,7}$/i;

/** Of strings, only a duration or a size is quoted, since the option may be another library's `password`. */
function unknownOption(name: string, value: unknown, known: string[], owner: string): StillwarmError {
  const shown = typeof value === 'string' && QUANTITY.test(value) ? show(value) : kindOf(value);
  return new StillwarmError(
    'ERR_STILLWARM_INVALID_OPTION',
    `Unknown ${owner} option \`${name}\` (set to ${shown}), expected one of: ${known.join(', ') || '(none)'}`,
  );
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function accepting<T>(accepted: string, test: (value: unknown) => boolean): Check<T> {
  return (value, name) => {
    if (!test(value)) throw invalidOption(name, value, accepted);
    return value as T;
  };
}

export function callback<F>(): Check<F> {
  return accepting('a function', (value) => typeof value === 'function');
}

export function callbackOr<F, T>(otherwise: Check<T>): Check<F | T> {
  return (value, name) => (typeof value === 'function' ? (value as F) : otherwise(value, name));
}

export function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

export const text: Check<string> = accepting('a string that is not empty', isText);

/** Also from `'true'` and `'false'`, as an environment variable has them. Undefined for anything else. */
export function booleanOf(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value;
  const word = typeof value === 'string' && value.trim().toLowerCase();
  return word === 'true' || word === 'false' ? word === 'true' : undefined;
}

export const flag: Check<boolean> = (value, name) => {
  const given = booleanOf(value);
  if (given === undefined) throw invalidOption(name, value, 'true or false');
  return given;
};

export function oneOf<const T extends string>(names: readonly T[]): Check<T> {
  return accepting(`one of ${names.map((name) => `'${name}'`).join(', ')}`, (value) =>
    names.includes(value as T),
  );
}

export const amount: Check<number> = accepting(
  'a finite number of 0 or more',
  (value) => Number.isFinite(value) && (value as number) >= 0,
);

export const count: Check<number> = accepting(
  'a whole number of 1 or more',
  (value) => value === Infinity || (Number.isInteger(value) && (value as number) >= 1),
);
