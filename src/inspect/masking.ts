import { splitOrigin } from '../http/address.js';
import { unescaped } from '../http/names.js';
import { pathOf, queryOf } from '../http/query.js';

export const MASK = '•••';

const SECRET_NAME =
  /token|secret|passw|pwd|credential|session|signature|jwt|assertion|ticket|api.?key|access.?key|auth(?!or(?!i[sz]))|(?<![a-z])(key|code|sig|sid|otp|pass|state|nonce)(?![a-z])/i;

/** Parameters that only look like those. OAuth's `state` is no short word. */
const ORDINARY_PARAMETER =
  /^(state=[a-z]{0,12}|(country|currency|lang|language|postal|zip|sort)[_-](code|key)=[\w+-]*)$/i;

/** A JSON Web Token, or a run too long to be a word, a UUID or an ordinary id. */
const SECRET_VALUE = /eyJ[\w-]{8,}\.[\w.-]+|[a-z\d]{32,}/gi;

/** After a separator, which may be percent-encoded, and not in the middle of an escape. */
const WORD_START = /(?:(?<![a-z\d]|%(?=[\da-f]{2}))|(?<=%(?:25)*[\da-f]{2}))/.source;

/** Without its origin, the scope id, and whatever looks like a secret. */
export function maskedUrl(url: string, scope: string | undefined): string {
  const { rest } = splitOrigin(url);
  const query = queryOf(rest).split('&').map(maskedParameter).join('&');
  return maskedText(query === '' ? rest : `${pathOf(rest)}?${query}`, scope);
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

function maskedParameter(pair: string): string {
  const name = pair.slice(0, pair.indexOf('=') + 1);
  // A value can be a URL with a query of its own, such as where to go after signing in.
  const names = unescaped(pair).match(/(?<![^?&;#=])[^?&;#=]*(?==)/g) ?? [];
  return names.some((one) => SECRET_NAME.test(one)) && !ORDINARY_PARAMETER.test(pair) ? name + MASK : pair;
}

function wholeWord(text: string): RegExp {
  const spellings = [text, encodeURIComponent(Buffer.from(text).toString())];
  const escaped = spellings.map((spelling) => spelling.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`${WORD_START}(?:${escaped.join('|')})(?![a-z\\d])`, 'gi');
}
