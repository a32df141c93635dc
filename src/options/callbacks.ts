import type { ResponseHead } from '../http/headers.js';
import { type Purge, parsePurges } from '../purge/purge.js';
import { tagList } from '../purge/tags.js';
import { accepting, type Check } from '../support/checks.js';
import { isThenable, StillwarmError } from '../support/errors.js';
import { duration } from '../support/units.js';
import type { Callback } from './route.js';

const identifier: Check<unknown> = accepting(
  'a string or a number',
  (value) => typeof value === 'string' || typeof value === 'bigint' || Number.isFinite(value),
);

const asText: Check<string> = (value, name) => `${identifier(value, name)}`;

/** Not `flag`: a string here has come from the request, and a client must not choose what it means. */
const verdict: Check<boolean> = accepting('true or false', (value) => typeof value === 'boolean');

/** What `String(user?.id)` makes of a missing id. As a scope, it would pool everyone who lacks one. */
const NO_ID = /^(|undefined|null|NaN|\[object Object\])$/;

const RESULTS = {
  skip: verdict,
  refresh: verdict,
  signedIn: verdict,
  key: asText,
  // `false` is what Express's and Koa's `acceptsLanguages` give when nothing fits.
  variant: (value: unknown, name: string): string | undefined =>
    value === false ? undefined : asText(value, name),
  scope(value: unknown, name: string): string | undefined {
    const id = `${identifier(value, name)}`;
    return NO_ID.test(id) ? undefined : id;
  },
  ttl: duration,
  tags: tagList,
  purgeOnWrite: (value: unknown): Purge[] =>
    (Array.isArray(value) ? [...value] : [value]).flatMap((target) => parsePurges(target)),
};

type Results = typeof RESULTS;

/** Calls a route's callback. Throws if it does, or if its result is of the wrong type. */
export function ask<Name extends keyof Results>(
  name: Name,
  callback: Callback,
  context: unknown,
  response?: ResponseHead,
): ReturnType<Results[Name]> | undefined {
  try {
    const result = response ? callback(context, response) : callback(context);
    if (result === undefined || result === null) return undefined;
    // Nobody awaits it, and a rejection must not end the process.
    if (isThenable(result)) result.then(undefined, () => {});
    return RESULTS[name](result, `${name}()`) as ReturnType<Results[Name]>;
  } catch (error) {
    throw new StillwarmError('ERR_STILLWARM_CALLBACK', `The \`${name}\` callback failed`, error);
  }
}
