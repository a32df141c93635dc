import { AsyncLocalStorage } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import { onClose } from '../support/connection.js';

export type Side = 'client' | 'handler';

/** What one side has for a property. */
export interface Accessor {
  get(): unknown;
  set(value: unknown): void;
}

const followed = new AsyncLocalStorage<Turns>();
let following = 0;
let isNodeActing = false;

/** Runs what Node does for a connection. All of that is about the client's response, in whatever async context. */
export function asNode<T>(work: () => T): T {
  const before = isNodeActing;
  isNodeActing = true;
  try {
    return work();
  } finally {
    isNodeActing = before;
  }
}

export function holding(initial: unknown): Accessor {
  let value = initial;
  return {
    get: () => value,
    set(next) {
      value = next;
    },
  };
}

export function forwardingTo(owner: object, name: string): Accessor {
  return { get: () => Reflect.get(owner, name), set: (value) => void Reflect.set(owner, name, value) };
}

/** The property as it is now, in a form that goes on working once it is redefined. */
export function currentAccessor(owner: object, name: string): Accessor {
  let found: PropertyDescriptor | undefined;
  for (let holder = owner; holder && !found; holder = Object.getPrototypeOf(holder))
    found = Object.getOwnPropertyDescriptor(holder, name);
  const { get, set, value } = found ?? {};
  return get ? { get: () => get.call(owner), set: (next) => set?.call(owner, next) } : holding(value);
}

/**
 * Tells who is calling. A framework hands every layer the same `req` and `res`, yet once the cache has answered, outer
 * middleware must see the client's response and the handler its stand-in. Calls that the cache makes name their side
 * with `as`. Other calls are told apart by following the async context of one side.
 */
export class Turns {
  /** The client's response has closed. Outer middleware may not know yet, and still be working on it. */
  isClosed = false;
  /** The client has left with no answer on its way, so there is nothing for outer middleware to finish. */
  isUnanswered = false;
  #isHandlerDone = false;
  readonly #followed: Side;
  readonly #res: ServerResponse;
  #turn: Side | undefined = undefined;
  #isFollowing = false;

  constructor(res: ServerResponse, side: Side) {
    this.#res = res;
    this.#followed = side;
    onClose(res, () => {
      this.isClosed = true;
      // Outer middleware may act even now, as when a session store reports an error after the answer.
      if (this.#isHandlerDone || (side === 'handler' && this.hasAnswered)) this.stopFollowing();
    });
  }

  /** Node has the whole of the client's answer, or never will. */
  get hasAnswered(): boolean {
    const res = this.#res;
    return (
      this.isUnanswered || this.as('client', () => res.writableEnded && (res.headersSent || this.isClosed))
    );
  }

  get isClientTurn(): boolean {
    if (this.#turn) return this.#turn === 'client';
    if (isNodeActing || (this.#isHandlerDone && this.isClosed && !this.hasAnswered)) return true;
    const isInContext = this.#isFollowing && followed.getStore() === this;
    return this.#followed === 'client' ? isInContext : !isInContext && !this.hasAnswered;
  }

  /** Outer middleware is still sending, and this may be a callback of its own that has lost its async context. */
  get isInDoubt(): boolean {
    return !this.#turn && this.#followed === 'client' && this.#isFollowing && !this.hasAnswered;
  }

  /** Only the async context speaks for the client, and a pool may have called the handler back in that context. */
  get isPresumedClient(): boolean {
    return !this.#turn && !isNodeActing && this.#followed === 'client' && this.isClientTurn;
  }

  as<T>(side: Side, work: () => T): T {
    const before = this.#turn;
    this.#turn = side;
    try {
      return work();
    } finally {
      this.#turn = before;
    }
  }

  /** Sends the client's answer. Only a wrapper of `end` can put part of that off. */
  answer(end: unknown, send: () => void): void {
    this.as('client', () => (end === Object.getPrototypeOf(this.#res).end ? send() : this.follow(send)));
  }

  /** Runs work of the side that is followed. */
  follow<T>(work: () => T): T {
    if (!this.#isFollowing) following++;
    this.#isFollowing = true;
    return followed.run(this, work);
  }

  handlerDone(): void {
    this.#isHandlerDone = true;
    if (this.isClosed) this.stopFollowing();
  }

  /** Before Node 24, following async context slows every promise in the process. */
  stopFollowing(): void {
    if (this.#isFollowing && --following === 0) followed.disable();
    this.#isFollowing = false;
  }

  divide(
    owner: object,
    name: string,
    handler: Accessor,
    client: Accessor = currentAccessor(owner, name),
  ): void {
    Object.defineProperty(owner, name, {
      configurable: true,
      get: () => (this.isClientTurn ? client : handler).get(),
      set: (value) => (this.isClientTurn ? client : handler).set(value),
    });
  }

  /** Gives each side its own copy of these properties. The side that `rewinds` starts from their `earlier` values. */
  divideValues(owner: object, names: Iterable<string>, earlier: object, rewinds: Side): void {
    for (const name of names) {
      if (Object.getOwnPropertyDescriptor(owner, name)?.configurable === false) continue;
      const current = Reflect.get(owner, name);
      const before = Reflect.get(earlier, name);
      if (rewinds === 'handler') this.divide(owner, name, holding(before), holding(current));
      else this.divide(owner, name, holding(current), holding(name in earlier ? before : current));
    }
  }
}
