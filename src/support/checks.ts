import { invalidOption, StillwarmError, show } from './errors.js';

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

function unknownOption(name: string, value: unknown, known: string[], owner: string): StillwarmError {
  return new StillwarmError(
    'ERR_STILLWARM_INVALID_OPTION',
    `Unknown ${owner} option \`${name}\` (set to ${show(value)}), expected one of: ${known.join(', ') || '(none)'}`,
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

/** One value stands for a list of it. */
export function listOf<T>(accepted: string, test: (item: unknown) => boolean): Check<T[]> {
  return (value, name) => {
    const list: unknown[] = Array.isArray(value) ? [...value] : [value];
    if (!list.every(test)) throw invalidOption(name, value, accepted);
    return list as T[];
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

export const flag: Check<boolean> = accepting('true or false', (value) => typeof value === 'boolean');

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
