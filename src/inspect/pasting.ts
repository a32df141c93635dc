import { maskedText } from './masking.js';

/** What advice says wherever it is unsure. */
export const LEAVE_OUT = 'Leave the route out of the cache, or give it `skip: () => true`.';

/** Whether a name that a client sent can stand in code as it is. A `*` would be a pattern, and a masked name no name. */
export function isPastable(name: string): boolean {
  return /^[\w.~$%!-]+$/.test(name) && maskedText(name, undefined) === name;
}

/** An option with its list of names, as code. */
export function listOption(option: string, names: readonly string[]): string {
  const quoted = [...new Set(names)].map((name) => `'${name.replace(/['\\]/g, '\\$&')}'`);
  return `\`${option}: [${quoted.join(', ')}]\``;
}

export function mentioned(names: readonly string[]): string {
  return names.map((name) => `\`${maskedText(name, undefined)}\``).join(' and ');
}
