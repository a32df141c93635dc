import type { Visit } from '../engine/visit.js';
import { joined } from '../http/headers.js';
import { hostOf, KEY_PARTS } from '../http/key.js';
import { withoutSecretParameters } from '../http/secret-parameters.js';
import type { Entry } from '../memory/entry.js';
import { show } from '../support/errors.js';
import { warn } from '../support/report.js';
import type { WarmSettings } from './options.js';

const PROXY_HEADERS: readonly string[] = ['x-forwarded-host', 'x-forwarded-proto'];

/** Warns once if a visitor has had to wait for a page that the warmer keeps, or would keep, under another key. */
export class KeyWarning {
  readonly #settings: WarmSettings;
  #hasMetVisitor = false;
  #isGiven = false;

  constructor(settings: WarmSettings) {
    this.#settings = settings;
  }

  /** `entry` is what the visitor's miss has stored. `warmedId` is given if its URL is listed, and has been stored. */
  compare(visit: Visit, entry: Entry, warmedId: string | undefined): void {
    if (this.#isGiven || warmedId === entry.id) return;
    const site = siteDifference(visit, this.#settings);
    this.#hasMetVisitor ||= site === undefined;
    if (warmedId === undefined && (this.#hasMetVisitor || this.#settings.popular === 0)) return;
    // `popular` learns this variant, so the one warning is saved for a real mistake.
    if (site === undefined && this.#settings.popular > 0 && !visit.hasToken) return;
    this.#isGiven = true;
    const url = show(withoutSecretParameters(visit.url));
    const difference = site ?? entryDifference(entry.id as string, warmedId ?? '');
    warn(
      `A visitor asked for ${url} under another key than keepWarm does: ${difference}.`,
      'STILLWARM_WARM_KEY',
    );
  }
}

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
    `the header ${name} is ${show(headers[name])}, and in \`headers\` it is ${show(settings.headers[name])}. If your proxy sends the header, give the same in \`headers\`, and \`proxyAddress\` too if the app trusts only certain addresses`
  );
}

/** Names the first part in which two ids of entries for one URL and site differ. It shows no value. */
function entryDifference(visitors: string, warmers: string): string {
  const [theirs, ours] = [visitors.split('\n').slice(3), warmers.split('\n').slice(3)];
  const line = theirs.find((one) => !ours.includes(one)) ?? ours.find((one) => !theirs.includes(one)) ?? '';
  const part =
    KEY_PARTS[line.charAt(0)] ?? `the header ${show(line.split(':')[0])}, which the response varies on,`;
  return line === ''
    ? 'another cache layer answers them'
    : `${part} differs. \`popular\` warms the variants that visitors ask for`;
}
