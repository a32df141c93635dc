import { splitOrigin } from '../http/address.js';
import { unescaped } from '../http/names.js';
import { MASK, withoutSecretParameters } from '../http/secret-parameters.js';

/** A JSON Web Token, or a run too long to be a word, a UUID or an ordinary id. */
const SECRET_VALUE = /eyJ[\w-]{8,}\.[\w.-]+|[a-z\d]{32,}/gi;

/** After a separator, which may be percent-encoded, and not in the middle of an escape. */
const WORD_START = /(?:(?<![a-z\d]|%(?=[\da-f]{2}))|(?<=%(?:25)*[\da-f]{2}))/.source;

/** Without its origin, the scope id, and whatever looks like a secret. */
export function maskedUrl(url: string, scope: string | undefined): string {
  return maskedText(withoutSecretParameters(splitOrigin(url).rest), scope);
}

/** A tenant's id can be part of a name, but not of an IP address. */
export function maskedHost(host: string, scope: string | undefined): string {
  return /^[\d.:]+$/.test(host) ? host : withoutScope(host, scope);
}

export function maskedText(text: string, scope: string | undefined): string {
  return withoutScope(text, scope).replace(SECRET_VALUE, MASK);
}

function withoutScope(text: string, scope: string | undefined): string {
  if (scope === undefined) return text;
  // Compiling a pattern for each entry would be most of the cost of a search.
  const mayHoldIt = unescaped(text).toLowerCase().includes(scope.toLowerCase()) || scope.includes('%');
  return mayHoldIt ? text.replace(wholeWord(scope), MASK) : text;
}

function wholeWord(text: string): RegExp {
  const spellings = [text, encodeURIComponent(Buffer.from(text).toString())];
  const escaped = spellings.map((spelling) => spelling.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`${WORD_START}(?:${escaped.join('|')})(?![a-z\\d])`, 'gi');
}
