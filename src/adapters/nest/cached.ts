import { SetMetadata } from '@nestjs/common';
import type { Request } from 'express';
import type { RouteInput } from '../../options/route-input.js';
import { tagList } from '../../purge/tags.js';
import { booleanOf, isRecord } from '../../support/checks.js';
import { invalidOption, isThenable } from '../../support/errors.js';

export type Options = RouteInput<Request>;

const OPTIONS = 'stillwarm:cached';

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

/** Caches a handler, or all of a controller's. A handler's options come before its controller's. Needs `StillwarmModule`. */
export function Cached<Req = Request>(options: RouteInput<Req> = {}): ClassDecorator & MethodDecorator {
  if (!isRecord(options)) throw invalidOption('options', options, 'route options, as in `@Cached({ ttl })`');
  return SetMetadata(OPTIONS, options);
}

/** The handler's over its controller's, and those over its base classes'. Undefined if none is `@Cached`. */
export function optionsOf(controller: object, handler: object): Options | undefined {
  let options: Options | undefined = Reflect.getMetadata(OPTIONS, handler);
  for (let owner = controller; owner; owner = Object.getPrototypeOf(owner)) {
    const shared: Options | undefined = Reflect.getOwnMetadata(OPTIONS, owner);
    if (shared) options = laidOver(shared, options ?? {});
  }
  return options;
}

function laidOver(shared: Options, own: Options): Options {
  const replaced = RIVALS.filter((names) => names.some((name) => isChosen(own, name))).flat();
  const inherited = Object.entries(shared).filter(([name]) => !replaced.includes(name as keyof Options));
  const given = Object.entries(own).filter(([, value]) => value !== undefined);
  const added = Object.entries(shared)
    .map(([name, list]) => [name, list, own[name as keyof Options]] as const)
    .filter(([name, ...lists]) => ADDED_LISTS.includes(name) && !lists.includes(undefined))
    .map(([name, ...lists]) => [name, name === 'tags' ? sumOfTags(lists) : sumOfNames(lists)]);
  return Object.fromEntries([...inherited, ...given, ...added]);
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
