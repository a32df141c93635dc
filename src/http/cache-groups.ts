import { hostName } from './address.js';
import { type HeaderMap, type HeaderValue, joined, membersOf } from './headers.js';
import { hostOf } from './key.js';

// RFC 9875. Both headers are lists of structured fields (RFC 9651).

export const GROUPS = 'cache-groups';
export const GROUP_INVALIDATION = 'cache-group-invalidation';

const STRING = /"(?:[ !#-[\]-~]|\\["\\])*"/.source;
const OTHER_ITEM = /[A-Za-z*][\w!#$%&'*+.^`|~:/-]*|-?\d+(?:\.\d+)?|@-?\d+|\?[01]|:[A-Za-z\d+/=]*:|%"[ !#-~]*"/
  .source;
const ITEM = `(?:${STRING}|${OTHER_ITEM})`;
const PARAMETERS = `(?:; *[a-z*][a-z\\d_.*-]*(?:=${ITEM})?)*`;
const INNER_LIST = `\\( *(?:${ITEM}${PARAMETERS}(?: +|(?=\\))))*\\)`;
const MEMBER = new RegExp(
  `(?:(${STRING})|${OTHER_ITEM}|${INNER_LIST})${PARAMETERS}(?:[ \\t]*,[ \\t]*(?!$)|$)`,
  'gy',
);

/** The strings of the list. Members of other types are skipped, and a malformed list has none. */
export function groupsIn(value: HeaderValue | undefined): string[] {
  const list = joined(value)?.trim();
  if (!list) return [];
  const groups: string[] = [];
  let parsed = 0;
  for (const [member, quoted] of list.matchAll(MEMBER)) {
    parsed += member.length;
    if (quoted) groups.push(quoted.slice(1, -1).replace(/\\(.)/g, '$1'));
  }
  return parsed === list.length ? groups : [];
}

/** The host that the client asked for. Behind a proxy, `Host` may be the same for every site. */
export function groupHost(request: HeaderMap): string {
  return hostName(membersOf(request['x-forwarded-host'])[0] ?? membersOf(hostOf(request))[0] ?? '');
}
