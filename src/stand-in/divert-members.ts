import { OutgoingMessage, ServerResponse } from 'node:http';
import type { OnFinished } from '../response/internals.js';
import { IMPLICIT_HEAD, ON_FINISHED, WRITTEN_HEAD } from '../response/internals.js';
import { OUTLET_METHODS } from '../response/outer-methods.js';
import { onClose } from '../support/connection.js';
import type { Boundary } from './ownership-boundary.js';
import { HEADER_SETTERS, RESPONSE_EVENTS } from './ownership-boundary.js';
import type { Side } from './whose-turn.js';
import { currentAccessor, forwardingTo, holding } from './whose-turn.js';

type AnyMethod = (this: unknown, ...args: unknown[]) => unknown;

/** The stand-in takes over the writing, the setting of headers and the socket in ways of their own. */
const DIVERTED_APART: readonly string[] = [
  'constructor',
  ...OUTLET_METHODS,
  ...HEADER_SETTERS,
  'socket',
  'assignSocket',
  'detachSocket',
];

/** Every public member of this Node's responses, so that one which a later Node adds is diverted too. */
const MEMBERS: readonly string[] = [ServerResponse, OutgoingMessage]
  .flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype))
  .filter((name) => !name.startsWith('_') && !DIVERTED_APART.includes(name))
  .concat('sendDate');

const ABOUT_THE_HEAD = /^(status|sendDate)|^(get|set|has|append|remove)\w*Header/;

/** Node works with these, so they stay the client's for everyone until it has the whole answer. */
const NODES_FIELDS: readonly string[] = ['destroyed', 'socket', WRITTEN_HEAD];

/** What the handler reads, sets or calls on the client's response goes to `target` instead. */
export function divertMembers({ res, turns, connection }: Boundary, target: ServerResponse): void {
  const clientsHeadIsSent = currentAccessor(res, 'headersSent');
  // A mock's owner reads its head and `finished` later. Its handler has given its own head by now.
  for (const name of connection ? MEMBERS : MEMBERS.filter((one) => !ABOUT_THE_HEAD.test(one))) {
    const member: unknown = Reflect.get(target, name);
    const method = (...args: unknown[]): unknown => {
      const result = (member as AnyMethod).apply(target, args);
      return result === target ? res : result;
    };
    turns.divide(res, name, typeof member === 'function' ? holding(method) : forwardingTo(target, name));
  }
  // Outer compression that took the handler's head for the client's would send plain bytes under `Content-Encoding`.
  const isHeadSent = (): boolean =>
    target.headersSent && (!turns.isInDoubt || turns.as('client', () => res.headersSent));
  turns.divide(res, 'headersSent', { get: isHeadSent, set() {} }, clientsHeadIsSent);
  // Node's `end` uncorks too. The handler's corks are on `target`, so one on the client's response is Node's.
  const uncork = (): void =>
    turns.isInDoubt && turns.as('client', () => res.writableCorked > 0)
      ? turns.as('client', () => res.uncork())
      : target.uncork();
  turns.as('handler', () => Reflect.set(res, 'uncork', uncork));
  for (const name of connection ? ['finished', ...NODES_FIELDS] : NODES_FIELDS) {
    const real = currentAccessor(res, name);
    const get = (): unknown => (turns.isClosed || turns.hasAnswered ? Reflect.get(target, name) : real.get());
    turns.divide(res, name, { get, set: real.set }, real);
  }
  // Node calls these for the client's response, in whatever async context it happens to be.
  for (const name of ['assignSocket', IMPLICIT_HEAD]) {
    const real = Reflect.get(res, name) as AnyMethod | undefined;
    const isNodes = (): boolean =>
      name !== IMPLICIT_HEAD || (!Reflect.get(res, WRITTEN_HEAD) && !turns.hasAnswered);
    Reflect.set(res, name, (...args: unknown[]) =>
      isNodes() ? turns.as('client', () => real?.apply(res, args)) : res.writeHead(res.statusCode),
    );
  }
}

/** Outer middleware's listeners hear of the client's response, and the handler's hear of `target`. */
export function divertEvents(boundary: Boundary, target: ServerResponse): void {
  const { res, turns, drainListeners, outerListeners = new Set() } = boundary;
  const tell = (side: Side, event: string, args: unknown[]): boolean => {
    const listeners = (res.rawListeners(event) as (AnyMethod & { listener?: unknown })[]).filter(
      (one) => outerListeners.has(one.listener ?? one) === (side === 'client'),
    );
    turns.as(side, () => {
      for (const listener of listeners) listener.apply(res, args);
    });
    return listeners.length > 0;
  };

  for (const listener of drainListeners) {
    if (!res.rawListeners('drain').includes(listener)) res.addListener('drain', listener);
  }
  // Compression hands those back as it writes the client's head.
  const handlers = new Set<unknown>(
    res.listeners('drain').filter((listener) => !outerListeners.has(listener)),
  );
  res.prependListener('newListener', (_event, listener) => {
    if (turns.isClientTurn && !handlers.has(listener)) outerListeners.add(listener);
  });
  const emit = res.emit as AnyMethod;
  res.emit = (event: string, ...args: unknown[]): boolean => {
    const isClients = RESPONSE_EVENTS.includes(event) && (event !== 'error' || turns.isClientTurn);
    return isClients ? tell('client', event, args) : (emit.call(res, event, ...args) as boolean);
  };
  const afterClient = afterMockIsOver(boundary);
  for (const event of RESPONSE_EVENTS) {
    target.on(event, (...args) => {
      if (event === 'finish' || event === 'close') afterClient(() => tell('handler', event, args));
      else tell('handler', event, args);
    });
  }
  // A server closes a connection whose timeout nobody hears of.
  target.on('timeout', () => res.listenerCount('timeout') > 0 || target.destroy());
}

/**
 * A mock's owner may begin to listen after the handler has begun, and is then taken for the handler. Told of the
 * stand-in's end first, the owner would read an answer that outer middleware is still sending.
 */
function afterMockIsOver(boundary: Boundary): (act: () => void) => void {
  const { res, turns, connection } = boundary;
  if (connection) return (act) => act();
  const waiting: (() => void)[] = [];
  boundary.forClient(() =>
    onClose(res, () => {
      for (const act of waiting.splice(0)) act();
    }),
  );
  return (act) => void (turns.isClosed && waiting.length === 0 ? act() : waiting.push(act));
}

/** Takes the handler's callbacks out of on-finished's queue, and calls them when `target` is over. */
export function divertOnFinished({ res, turns, outerOnFinished }: Boundary, target: ServerResponse): void {
  const shared = Reflect.get(res, ON_FINISHED) as OnFinished | undefined;
  const own: OnFinished = { queue: shared?.queue?.splice(outerOnFinished) ?? [] };
  turns.divide(res, ON_FINISHED, { get: () => own, set() {} });
  const flush = (): void => {
    for (const callback of own.queue?.splice(0) ?? []) turns.as('handler', () => callback(null, res));
  };
  target.once('finish', flush).once('close', flush);
  // If the handler was the first to ask, on-finished leaves the client's connection only on its `finish` or `end`.
  if (shared && outerOnFinished === 0) target.once('close', () => target.writableFinished || res.emit('end'));
}
