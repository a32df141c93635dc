// Net 5: only the app's own `public` lets requests with credentials share a response.
import { type Directives, NOT_FOR_CREDENTIALS } from './cache-control.js';
import { type HeaderMap, joined } from './headers.js';

/** What `send`, which serves Express's files, writes for `maxAge`. So does sirv, without the spaces. */
const FILE_SERVERS_OWN = /^public, ?max-age=\d+(, ?immutable)?$/;

/** Their ETag: a file's size and the time of its last change. */
const FILE_ETAG = /^W\/"[\da-f]+-[\da-f.]{1,20}"$/;

/** The rule of RFC 9111 3.5, which `trustPublic` follows. */
export function isPublicByRfc(directives: Directives): boolean {
  return (directives.has('public') || directives.has('s-maxage')) && !directives.has(NOT_FOR_CREDENTIALS);
}

/** `s-maxage` alone is not enough, since Next and Nuxt add it to guarded pages. `isFile` if the body is known to be one. */
export function isPublicByApp(headers: HeaderMap, directives: Directives, isFile: boolean): boolean {
  return directives.has('public') && isPublicByRfc(directives) && !isFileServersWord(headers, isFile);
}

function isFileServersWord(headers: HeaderMap, isFile: boolean): boolean {
  if (headers['cdn-cache-control'] !== undefined && /\bpublic\b/.test(`${headers['cdn-cache-control']}`))
    return false;
  if (!FILE_SERVERS_OWN.test(joined(headers['cache-control']) ?? '')) return false;
  if (headers['accept-ranges'] !== 'bytes') return isFile || FILE_ETAG.test(joined(headers.etag) ?? '');
  // `send` sets `Accept-Ranges` before it adds a `Cache-Control`, so one that was set earlier is the app's.
  const names = Object.keys(headers);
  return names.indexOf('accept-ranges') < names.indexOf('cache-control');
}
