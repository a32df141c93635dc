import { show } from '../support/errors.js';
import { warn } from '../support/report.js';

/** What each privacy net says, given the name that it saw. */
const WARNINGS = {
  STILLWARM_SIGNED_IN: (place: string): string =>
    `A request went past the cache because \`${place}\` is set. If that is so for guests too, say who is signed in ` +
    'with the route option `signedIn`. To cache for each user, use `scope`.',
  STILLWARM_SESSION_COOKIE: (name: string): string =>
    `The cookie ${show(name)} kept a response out of the cache, because a session or CSRF library uses that name. ` +
    'That is right if it signs users in or guards a form. Only if no page depends on it, put its exact name in ' +
    '`ignoreCookies`.',
  STILLWARM_TOKEN_IN_REQUEST: (name: string): string =>
    `The request header ${show(name)} looks like a credential, so each of its values has its own entries. ` +
    'Only if no page depends on it, list it in `ignoreHeaders`.',
  STILLWARM_TOKEN_IN_RESPONSE: (name: string): string =>
    `The response header ${show(name)} looks like a credential, so no hit will have it. ` +
    'Only if every visitor may see its value, list it in `ignoreHeaders`.',
  STILLWARM_NOT_PUBLIC: (credential: string): string =>
    `A request with credentials (${credential}) did not share a response that says \`public\` or \`s-maxage\`. ` +
    'Frameworks put those on guarded pages and files too, and no header overrides a sign-in. Only if every such ' +
    'response on the route is the same for everyone, set `trustPublic: true`.',
};

export type Net = keyof typeof WARNINGS;

/** A net may cost an app hits, so each says once what it has caught and how to undo that. In production too. */
export class NetWarnings {
  readonly #given = new Set<Net>();

  caught(net: Net, name: string): void {
    if (this.#given.has(net)) return;
    this.#given.add(net);
    warn(WARNINGS[net](name), net);
  }
}
