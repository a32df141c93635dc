import type { Visit } from '../engine/visit.js';
import { joined } from '../http/headers.js';
import { hostOf, KEY_PARTS } from '../http/key.js';
import { show } from '../support/errors.js';
import type { WarmSettings } from './options.js';

const PROXY_HEADERS: readonly string[] = ['x-forwarded-host', 'x-forwarded-proto'];

/** How a visitor has reached the app otherwise than the warmer does, with the cure. Undefined if alike. */
export function siteDifference({ isSecure, headers }: Visit, settings: WarmSettings): string | undefined {
  const { protocol, host } = settings.origin;
  if (isSecure !== (protocol === 'https:') || hostOf(headers) !== host) {
    const seen = `${isSecure ? 'https' : 'http'}://${hostOf(headers)}`;
    return `the app sees the origin ${show(seen)}, and \`origin\` is ${show(`${protocol}//${host}`)}`;
  }
  const name = PROXY_HEADERS.find((one) => joined(headers[one]) !== settings.headers[one]);
  return (
    name &&
    `the header ${name} is ${show(headers[name])}, and in \`headers\` it is ${show(settings.headers[name])}`
  );
}

/** Names the first part in which two ids of entries for one URL and site differ. It shows no value. */
export function entryDifference(visitors: string, warmers: string): string {
  const [theirs, ours] = [visitors.split('\n').slice(3), warmers.split('\n').slice(3)];
  const line = theirs.find((one) => !ours.includes(one)) ?? ours.find((one) => !theirs.includes(one)) ?? '';
  const part =
    KEY_PARTS[line.charAt(0)] ?? `the header ${show(line.split(':')[0])}, which the response varies on,`;
  return line === ''
    ? 'another cache layer answers them'
    : `${part} differs. \`popular\` warms the variants that visitors ask for`;
}
