import { tagList } from '../purge/tags.js';
import { booleanOf } from '../support/checks.js';
import { isThenable } from '../support/errors.js';
import { ask } from './callbacks.js';
import type { Callback } from './route.js';
import type { RouteInput } from './route-input.js';

type Options = RouteInput<never>;

/** Each of these answers one question, so a handler that names one inherits none of the others. */
const RIVALS: readonly (readonly (keyof Options)[])[] = [
  ['ttl', 'permanent'],
  ['key', 'keepQuery', 'ignoreQuery'],
  ['scope', 'sameForEveryone'],
];

/**
 * A handler's list adds to its controller's. `ignoreCookies`, `ignoreQuery`, `statuses` and `methods` replace theirs:
 * a handler shortens those to be stricter, and their sum would share what it has kept apart.
 */
const ADDED_LISTS: readonly string[] = [
  'credentialHeaders',
  'credentialCookies',
  'vary',
  'tags',
  'keepQuery',
  'ignoreHeaders',
];

/** A handler's options over those that it shares with others, such as its controller's. */
export function laidOver<Given extends Options>(shared: Given, own: Given): Given {
  const replaced = RIVALS.filter((names) => names.some((name) => isChosen(own, name))).flat();
  const inherited = Object.entries(shared).filter(([name]) => !replaced.includes(name as keyof Options));
  const given = Object.entries(own).filter(([, value]) => value !== undefined);
  const added = Object.entries(shared)
    .map(([name, list]) => [name, list, own[name as keyof Options]] as const)
    .filter(([name, ...lists]) => ADDED_LISTS.includes(name) && !lists.includes(undefined))
    .map(([name, ...lists]) => [name, name === 'tags' ? sumOfTags(lists) : sumOfNames(lists)]);
  if (typeof shared.variant === 'function' && typeof own.variant === 'function')
    added.push(['variant', sumOfVariants([shared.variant, own.variant] as Callback[])]);
  return Object.fromEntries([...inherited, ...given, ...added]);
}

/** A handler that splits by device must not lose its controller's split by language. */
function sumOfVariants(callbacks: readonly Callback[]): Callback {
  return (context) => JSON.stringify(callbacks.map((callback) => ask('variant', callback, context)));
}

/** `true` is all names, and a handler's `false` is none. */
function sumOfNames([shared, own]: readonly unknown[]): unknown {
  if (booleanOf(own) !== undefined || booleanOf(shared) === false) return own;
  return booleanOf(shared) ? shared : [shared, own].flat();
}

/** Each source is a list or a callback. */
function sumOfTags(sources: readonly unknown[]): unknown {
  const callbacks = sources.filter((source) => typeof source === 'function');
  const fixed = tagList(sources.filter((source) => typeof source !== 'function').flat(), 'tags');
  if (callbacks.length === 0) return fixed;
  return (...args: unknown[]): unknown => {
    const results: unknown[] = callbacks.map((callback) => callback(...args) ?? []);
    // A promise is refused like any callback's, which also handles its rejection.
    return results.some(isThenable) ? Promise.all(results) : [...fixed, ...results.flat()];
  };
}

/** To turn sharing or permanence off leaves the scope or the lifetime as it was. */
function isChosen(options: Options, name: keyof Options): boolean {
  return name === 'permanent' || name === 'sameForEveryone'
    ? booleanOf(options[name]) === true
    : options[name] !== undefined;
}
