import { unescaped } from './names.js';
import { pathOf, queryOf } from './query.js';

export const MASK = '•••';

const SECRET_NAME =
  /token|secret|passw|pwd|credential|session|signature|jwt|assertion|ticket|api.?key|access.?key|auth(?!or(?!i[sz]))|(?<![a-z])(key|code|sig|sid|otp|pass|state|nonce)(?![a-z])/i;

/** Parameters that only look like those. OAuth's `state` is no short word. */
const ORDINARY_PARAMETER =
  /^(state=[a-z]{0,12}|(country|currency|lang|language|postal|zip|sort)[_-](code|key)=[\w+-]*)$/i;

/** The URL, fit for a log: each parameter that is named like a secret has a mask for its value. */
export function withoutSecretParameters(url: string): string {
  const query = queryOf(url);
  return query === '' ? url : `${pathOf(url)}?${query.split('&').map(maskedParameter).join('&')}`;
}

export function hasSecretParameters(url: string): boolean {
  return withoutSecretParameters(url) !== url;
}

function maskedParameter(pair: string): string {
  const name = pair.slice(0, pair.indexOf('=') + 1);
  // A value can be a URL with a query of its own, such as where to go after signing in.
  const names = unescaped(pair).match(/(?<![^?&;#=])[^?&;#=]*(?==)/g) ?? [];
  return names.some((one) => SECRET_NAME.test(one)) && !ORDINARY_PARAMETER.test(pair) ? name + MASK : pair;
}
