import type { ParameterizedContext } from 'koa';
import type { Miss } from '../engine/miss.js';
import type { HeaderMap } from '../http/headers.js';
import { Boundary } from './boundary.js';
import { StandIn } from './stand-in.js';
import type { Side } from './turns.js';
import { forwardingTo, holding } from './turns.js';

/** A boundary that covers Koa's own objects too. */
export class KoaBoundary extends Boundary {
  readonly #ctx: ParameterizedContext;
  readonly #earlier: Record<'context' | 'request' | 'response', object>;

  constructor(ctx: ParameterizedContext, headers: HeaderMap, mayOutlive: boolean) {
    // Outer middleware goes on in promises that were made before the cache was reached, and cannot be followed.
    super(ctx, headers, 'handler', mayOutlive ? ctx : undefined);
    this.#ctx = ctx;
    this.#earlier = { context: { ...ctx }, request: { ...ctx.request }, response: { ...ctx.response } };
  }

  /** Gives the handler a stand-in, and a status and a body of its own. See `StandIn` for `rewinds`. */
  split(miss: Miss, rewinds?: Side): StandIn {
    const ctx = this.#ctx;
    const earlier = this.#earlier;
    const standIn = new StandIn(this, miss, { rewinds });
    const { turns } = this;

    // Koa keeps the state behind these in private members, so each side has them work on a copy of the whole.
    const copyOf = (state: object): object =>
      Object.assign(Object.create(Object.getPrototypeOf(ctx.response)), state);
    const [before, now] = [copyOf(earlier.response), copyOf(ctx.response)];
    const [handlers, clients] = rewinds === 'handler' ? [before, now] : [now, before];
    for (const name of ['status', 'body'])
      turns.divide(ctx.response, name, forwardingTo(handlers, name), forwardingTo(clients, name));

    if (rewinds) {
      turns.divideValues(ctx, dataKeysOf(ctx), earlier.context, rewinds);
      turns.divideValues(ctx.request, dataKeysOf(ctx.request), earlier.request, rewinds);
    }
    turns.divide(ctx, 'respond', holding(turns.as('handler', () => ctx.respond)), holding(undefined));
    return standIn;
  }
}

function dataKeysOf(owner: object): string[] {
  return Object.keys(owner).filter((name) => Object.getOwnPropertyDescriptor(owner, name)?.writable);
}
