import cluster from 'node:cluster';
import { show } from '../support/errors.js';
import { warn } from '../support/report.js';

/** What each rule says, given the name that it saw. All but the last are the privacy nets. */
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
  STILLWARM_WRITE_QUERY: (method: string): string =>
    `A ${method} with a query purged its path with every query. If each query is a resource of its own, set ` +
    "`purgeOnWrite: 'url'`. If this is right, `purgeOnWrite: true` says so.",
};

type Code = keyof typeof WARNINGS;

/** Each rule that may cost an app hits says once what it has caught, and how to undo that. In production too. */
export class Warnings {
  readonly #given = new Set<Code>();

  give(code: Code, name: string): void {
    if (this.#given.has(code)) return;
    this.#given.add(code);
    warn(WARNINGS[code](name), code);
  }
}

/** Registered, so that the `import` and `require` builds warn once between them. */
const WARNED = Symbol.for('stillwarm.warnedOfCluster');

/** For a cache without `remote`. Warns once for each process, in production too. */
export function warnIfClusterWorker(): void {
  const { worker } = cluster;
  if (!worker || WARNED in worker) return;
  Object.defineProperty(worker, WARNED, { value: true });
  warn(
    'This process is a worker of a cluster, and its cache has no `remote`. A purge reaches only the worker that ' +
      'makes it, so the others go on serving the old response. Give `createCache` the option ' +
      "`remote: redisTier(client)`, from 'stillwarm/redis'. If there is one worker, or old responses may stay " +
      'until they expire, start Node with `--disable-warning=STILLWARM_CLUSTER`.',
    'STILLWARM_CLUSTER',
  );
}
