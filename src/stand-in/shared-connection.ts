import type { EventEmitter } from 'node:events';
import { closeQueued } from '../support/connection.js';
import { asNode } from './whose-turn.js';

type Listener = ((...args: unknown[]) => void) & { listener?: Listener };

/** What tells a handler that its client has gone. */
const CLOSING_EVENTS: readonly string[] = ['aborted', 'end', 'error', 'close'];

/** What else Node's server hears from a connection, and then acts on the client's response. */
const PACING_EVENTS: readonly string[] = ['drain', 'timeout'];

/** A request whose handler may go on after its client has gone. */
export interface Tenant {
  /** Whether a listener that is added now is its handler's. */
  readonly isHandlersTurn: boolean;
  /** Sees each closing event before any listener does. */
  beforeClosing?: ((event: string, detail: unknown) => void) | undefined;
  readonly postponement: Postponement;
}

/** Apart from its request, which a listener that stays on a kept-alive socket must not keep in memory. */
export class Postponement {
  /** While the handler has a stand-in: the events that it hears only once the stand-in is over. */
  events: (() => void)[] | undefined = undefined;
}

const known = new WeakMap<EventEmitter, SharedConnection>();

/**
 * A socket, or an HTTP/2 stream, that Node, outer middleware and handlers all listen on. It records which listeners are
 * a handler's, and keeps the connection's end from those while that handler works against a stand-in.
 */
export class SharedConnection {
  readonly #emitter: EventEmitter;
  readonly #tenants = new Set<Tenant>();
  readonly #owners = new WeakMap<Listener, Postponement>();
  /** Handlers of pipelined requests overlap. A listener is then taken for the last one's, and at worst hears late. */
  #latest: Tenant | undefined = undefined;
  #isEmitting = false;

  static of(emitter: EventEmitter): SharedConnection {
    const connection = known.get(emitter) ?? new SharedConnection(emitter);
    known.set(emitter, connection);
    return connection;
  }

  /** Wraps `emit`, because a listener could not keep an event from the other listeners. */
  private constructor(emitter: EventEmitter) {
    const { emit } = emitter;
    this.#emitter = emitter;
    emitter.emit = (event: string, ...args: unknown[]): boolean => {
      const toAll = (): boolean => emit.call(emitter, event, ...args);
      if (CLOSING_EVENTS.includes(event)) return this.#close(event, args, toAll);
      return PACING_EVENTS.includes(event) ? asNode(toAll) : toAll();
    };
  }

  /** Its handler is about to run. */
  add(tenant: Tenant): void {
    if (this.#tenants.size === 0) this.#emitter.on('newListener', this.#record);
    this.#tenants.add(tenant);
    this.#latest = tenant;
  }

  /** Its client's response is over. */
  delete(tenant: Tenant): void {
    if (this.#latest === tenant) this.#latest = undefined;
    if (this.#tenants.delete(tenant) && this.#tenants.size === 0)
      this.#emitter.removeListener('newListener', this.#record);
  }

  readonly #record = (event: string, listener: Listener): void => {
    if (!CLOSING_EVENTS.includes(event) || listener === closeQueued) return;
    // What is added during an event of the connection is Node's.
    if (this.#latest?.isHandlersTurn && !this.#isEmitting)
      this.#owners.set(listener, this.#latest.postponement);
    else this.#owners.delete(listener);
  };

  #close(event: string, args: unknown[], toAll: () => boolean): boolean {
    const emitter = this.#emitter;
    for (const tenant of this.#tenants) tenant.beforeClosing?.(event, args[0]);
    const listeners = emitter.rawListeners(event) as Listener[];
    const postponedFor = (one: Listener): Postponement['events'] =>
      this.#owners.get(one.listener ?? one)?.events;
    const toEach = (): boolean => {
      for (const one of listeners) {
        const tell = (): void => one.apply(emitter, args);
        const postponed = postponedFor(one);
        if (postponed) postponed.push(() => emitter.rawListeners(event).includes(one) && tell());
        else tell();
      }
      return true;
    };
    const wasEmitting = this.#isEmitting;
    this.#isEmitting = true;
    try {
      return asNode(listeners.some(postponedFor) ? toEach : toAll);
    } finally {
      this.#isEmitting = wasEmitting;
    }
  }
}
