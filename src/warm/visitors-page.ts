// What the warmer may keep of a visitor's request, so as to ask for the same entry later.
import { askVariant } from '../engine/inherited-callbacks.js';
import type { Visit } from '../engine/visit.js';
import { joined } from '../http/headers.js';
import { factsOf } from '../http/key.js';
import { hasSecretParameters } from '../http/secret-parameters.js';
import { looksLikeRequestToken } from '../http/token-headers.js';
import type { Entry } from '../memory/entry.js';
import { ask } from '../options/callbacks.js';
import { ownString } from '../support/strings.js';
import { USER_AGENT } from './client.js';
import { Page } from './page.js';

/** Of the URL and the headers together, which bounds the memory of a candidate. */
const LONGEST_REQUEST = 2048;

/** Earlier middleware mostly picks a language or a device from these, and the key then has its choice. */
const DESCRIPTIVE_HEADERS: readonly string[] = [
  'accept',
  'accept-language',
  'user-agent',
  'sec-ch-ua-mobile',
];

/** These say who or where a client is, or would make the request conditional. The warmer sets its own. */
const NEVER_KEPT =
  /^(:|x-forwarded-|if-|.*(-ip|signature)$|(host|forwarded|connection|upgrade|expect|range|content-length|transfer-encoding)$)/;

/** Undefined if the warmer could not ask for this entry, or would have to hold a secret to do so. */
export function visitorsPage(visit: Visit, entry: Entry): Page | undefined {
  const { hasCustomKey, hasChoice, url: keyedUrl } = factsOf(visit.key);
  const url = hasCustomKey ? visit.url : keyedUrl;
  if (!/^\/[!-\xff]*$/.test(url) || hasSecretParameters(url)) return undefined;

  const names = hasChoice
    ? [...entry.vary, ...DESCRIPTIVE_HEADERS, ...headersReadByCallbacks(visit)]
    : entry.vary;
  const variant: Record<string, string> = {};
  let length = url.length;
  for (const name of names) {
    const value = joined(visit.sentHeaders[name]);
    const isSecret =
      visit.privacy.credentialHeaders.has(name) ||
      looksLikeRequestToken(name) ||
      (value !== undefined && hasSecretParameters(value));
    if (value === undefined || isSecret || NEVER_KEPT.test(name) || /[^\t -\xff]/.test(value)) continue;
    // Under `Vary` it has to be exact. Otherwise a log can still tell the warmer's requests.
    variant[name] = ownString(
      name === 'user-agent' && !entry.vary.includes(name) ? `${value} ${USER_AGENT}` : value,
    );
    length += name.length + value.length;
  }
  return length <= LONGEST_REQUEST ? new Page(ownString(url), variant) : undefined;
}

/** Asks `variant` and `key` again, and notes which request headers they look at. */
function headersReadByCallbacks(visit: Visit): string[] {
  const { request, route, context } = visit;
  const read: string[] = [];
  const own = Object.getOwnPropertyDescriptor(request, 'headers');
  const value = new Proxy(request.headers, {
    get(headers, name) {
      if (typeof name === 'string' && Object.hasOwn(headers, name)) read.push(name);
      return Reflect.get(headers, name);
    },
  });
  if (!Reflect.defineProperty(request, 'headers', { value, configurable: true })) return read;
  try {
    askVariant(visit);
    if (route.key) ask('key', route.key, context);
  } catch {
    // The page then turns out to be out of reach, and is forgotten.
  } finally {
    if (own) Object.defineProperty(request, 'headers', own);
    else Reflect.deleteProperty(request, 'headers');
  }
  return read;
}
