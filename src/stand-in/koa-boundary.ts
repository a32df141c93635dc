import type { ParameterizedContext } from 'koa';
import type { Miss } from '../engine/miss.js';
import type { HeaderMap } from '../http/headers.js';
import { KOA_RESPONSE_STATE } from '../response/internals.js';
import { Boundary } from './ownership-boundary.js';
import { StandIn } from './stand-in.js';
import { holding, type Side } from './whose-turn.js';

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

  /** Gives the handler a stand-in, and each side its own status and body. See `StandIn` for `rewinds`. */
  split(miss: Miss, rewinds?: Side): StandIn {
    const ctx = this.#ctx;
    const { context, request, response } = this.#earlier;
    const { turns } = this;
    const standIn = new StandIn(this, miss, rewinds);
    for (const name of KOA_RESPONSE_STATE) {
      const [before, now] = [holding(Reflect.get(response, name)), holding(Reflect.get(ctx.response, name))];
      if (rewinds === 'handler') turns.divide(ctx.response, name, before, now);
      else turns.divide(ctx.response, name, now, before);
    }
    if (rewinds) {
      turns.divideValues(ctx, dataKeysOf(ctx), context, rewinds);
      turns.divideValues(ctx.request, dataKeysOf(ctx.request), request, rewinds);
    }
    turns.divide(ctx, 'respond', holding(turns.as('handler', () => ctx.respond)), holding(undefined));
    return standIn;
  }
}

function dataKeysOf(owner: object): string[] {
  return Object.keys(owner).filter((name) => Object.getOwnPropertyDescriptor(owner, name)?.writable);
}
