import type { ParameterizedContext } from 'koa';
import type { Miss } from '../../engine/miss.js';
import type { HeaderMap } from '../../http/headers.js';
import { Checkpoint } from '../stand-in/checkpoint.js';
import type { Side } from '../stand-in/sides.js';
import { cellOn, cellWith } from '../stand-in/sides.js';
import { StandIn } from '../stand-in/stand-in.js';

/** A checkpoint that covers Koa's own objects too. */
export class KoaCheckpoint extends Checkpoint {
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
    const { sides } = this;

    // Koa keeps the state behind these in private members, so each side has them work on a copy of the whole.
    const copyOf = (state: object): object =>
      Object.assign(Object.create(Object.getPrototypeOf(ctx.response)), state);
    const [before, now] = [copyOf(earlier.response), copyOf(ctx.response)];
    const [handlers, clients] = rewinds === 'handler' ? [before, now] : [now, before];
    for (const name of ['status', 'body'])
      sides.divide(ctx.response, name, cellOn(handlers, name), cellOn(clients, name));

    if (rewinds) {
      sides.divideValues(ctx, dataKeysOf(ctx), earlier.context, rewinds);
      sides.divideValues(ctx.request, dataKeysOf(ctx.request), earlier.request, rewinds);
    }
    sides.divide(ctx, 'respond', cellWith(sides.as('handler', () => ctx.respond)), cellWith(undefined));
    return standIn;
  }
}

function dataKeysOf(owner: object): string[] {
  return Object.keys(owner).filter((name) => Object.getOwnPropertyDescriptor(owner, name)?.writable);
}
