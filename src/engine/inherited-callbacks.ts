import type { ServerResponse } from 'node:http';
// The route callbacks that an inner cache layer inherits from the layers outside it. An inherited callback is asked
// again, because middleware between the layers may have signed the user in. Each function throws if a callback fails.
import { placeOfUser } from '../http/signed-in.js';
import { ask } from '../options/callbacks.js';
import type { Route } from '../options/route.js';
import type { RawRequest } from './arrival.js';

/** A visit, as far as its route's callbacks go. */
interface Layer {
  readonly route: Route;
  readonly context: unknown;
  readonly request: RawRequest;
  readonly response: ServerResponse;
  readonly outer: Layer | undefined;
  readonly skipped: boolean;
  readonly scope: string | undefined;
}

export function askSkip({ route, context, outer }: Layer): boolean {
  if (route.skip) return ask('skip', route.skip, context) === true;
  return outer !== undefined && (outer.skipped || askSkip(outer));
}

export function askScope({ route, context, outer }: Layer): string | undefined {
  if (route.scope) return ask('scope', route.scope, context);
  return outer && (askScope(outer) ?? outer.scope);
}

/** The variants of all layers count, since the inner one stores for them all. */
export function askVariant({ route, context, outer }: Layer): string | undefined {
  const own = route.variant && ask('variant', route.variant, context);
  const inherited = outer && askVariant(outer);
  return inherited === undefined ? own : JSON.stringify([inherited, own]);
}

/**
 * Names what shows that someone is signed in. A `signedIn` that gives no answer leaves the question to the next layer
 * out. If none answers, the usual places for a user are looked at, such as `req.user`.
 */
export function askSignedIn(innermost: Layer): string | undefined {
  for (let layer: Layer | undefined = innermost; layer; layer = layer.outer) {
    const { signedIn } = layer.route;
    const answer = signedIn && ask('signedIn', signedIn, layer.context);
    if (answer !== undefined) return answer ? 'signedIn' : undefined;
  }
  return placeOfUser(innermost.request, innermost.response, innermost.context);
}
