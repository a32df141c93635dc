import { type IncomingMessage, type OutgoingHttpHeader, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import type { Timer } from '../support/timers.js';
import { startTimer } from '../support/timers.js';

/** A handler that has not ended by now never will. */
const LONGEST_MS = 600_000;

/** A socket's addresses, and what a server or TLS has put on it. */
const CONNECTION_FACTS: readonly string[] = Object.getOwnPropertyNames(Socket.prototype)
  .filter((name) => /^(remote|local)[A-Z]/.test(name))
  .concat('server', 'encrypted', 'authorized', 'authorizationError', 'servername', 'alpnProtocol');

/** `getProtocol`, `isSessionReused` and the like. */
const TLS_QUESTIONS: readonly string[] = Object.getOwnPropertyNames(TLSSocket.prototype).filter((name) =>
  /^(get|is)[A-Z]/.test(name),
);

/** A real response whose connection leads nowhere. It does the little that a server would do for it. */
export class DiscardingResponse extends ServerResponse {
  readonly discardingSocket: Socket;
  #room: number;
  #needsDrain = false;
  /** The headers that HTTP/1 would refuse, as they were given. */
  readonly #unsendable = new Map<string, OutgoingHttpHeader>();

  /** After `maxBytes` of body the connection closes, as if its client had left. */
  constructor(req: IncomingMessage, connectionFacts: object, maxBytes: number) {
    super(req);
    const socket = discardingSocketWith(connectionFacts, () => {
      if (this.writableNeedDrain && this.writableLength === 0) this.emit('drain');
    });
    this.discardingSocket = socket;
    this.#room = maxBytes;
    this.setMaxListeners(0);
    this.assignSocket(socket);

    const deadline = startTimer(LONGEST_MS, () => socket.destroy());
    this.on('drain', () => {
      this.#needsDrain = false;
    });
    socket.on('timeout', () => this.emit('timeout', socket));
    this.on('error', () => {});
    this.once('finish', () => process.nextTick(() => socket.destroy()));
    this.once('close', () => clearTimeout(deadline));
    Object.defineProperty(this, 'writableNeedDrain', {
      get: () => this.#needsDrain && !this.writableEnded && !socket.destroyed,
    });
  }

  /** As if its client had left, unless the handler is done with it. */
  abandon(): void {
    if (!this.writableEnded) this.destroy();
  }

  override setHeader(name: string, value: number | string | readonly string[]): this {
    const sendable = this.#sendable(value);
    super.setHeader(name, sendable);
    if (`${sendable}` === `${value}`) this.#unsendable.delete(name.toLowerCase());
    else this.#unsendable.set(name.toLowerCase(), value as OutgoingHttpHeader);
    return this;
  }

  /** As given. A changed value would be taken for the handler's work, though outer middleware had set it. */
  override getHeader(name: string): OutgoingHttpHeader | undefined {
    const value = super.getHeader(name);
    return value === undefined ? undefined : (this.#unsendable.get(name.toLowerCase()) ?? value);
  }

  override appendHeader(name: string, value: string | readonly string[]): this {
    const earlier = this.#unsendable.has(name.toLowerCase()) ? this.getHeader(name) : undefined;
    if (earlier !== undefined) return this.setHeader(name, [earlier, value].flat().map(String));
    return super.appendHeader(name, this.#sendable(value));
  }

  /** HTTP/2 takes characters that HTTP/1 refuses, and sends the low byte of each. */
  #sendable<T>(value: T): T {
    if (this.req.httpVersionMajor !== 2) return value;
    if (Array.isArray(value)) return value.map((line) => this.#sendable(line)) as T;
    if (typeof value !== 'string') return value;
    return Buffer.from(value, 'latin1')
      .toString('latin1')
      .replace(/[^\t\x20-\x7e\x80-\xff]/g, '?') as T;
  }

  override write(chunk: unknown, ...rest: unknown[]): boolean {
    const hasRoom: boolean = Reflect.apply(super.write, this, [chunk, ...rest]);
    this.#needsDrain ||= !hasRoom;
    this.#room -= Buffer.byteLength(chunk as string);
    if (this.#room >= 0) return hasRoom;
    this.discardingSocket.destroy();
    return false;
  }
}

/** What a handler may read from its socket, including what the app has put there. */
export function connectionFactsOf(socket: Socket | undefined): object {
  if (!socket) return {};
  const address = socket.address?.();
  const certificate = (socket as Partial<TLSSocket>).getPeerCertificate?.(true);
  const own = Object.keys(socket).filter((name) => !name.startsWith('_') && name !== 'parser');
  const values = [...CONNECTION_FACTS, ...own].map((name) => [name, Reflect.get(socket, name)]);
  const questions = 'encrypted' in socket ? TLS_QUESTIONS : [];
  return {
    ...Object.fromEntries(values.filter(([, value]) => typeof value !== 'function')),
    ...Object.fromEntries(questions.map((name) => [name, Reflect.get(socket, name)?.bind(socket)])),
    address: () => address,
    getPeerCertificate: certificate && (() => certificate),
  };
}

function discardingSocketWith(facts: object, onWritten: () => void): Socket {
  let idle: Timer | undefined;
  const socket = new Duplex({
    read() {},
    // A turn of the event loop for each write, so that an endless body does not hold the process.
    writev(_chunks, done) {
      idle?.refresh();
      setImmediate(() => {
        done();
        onWritten();
      });
    },
  });
  const self = (): Duplex => socket;
  function setTimeout(delay: number, listener?: () => void): Duplex {
    clearTimeout(idle);
    idle = delay > 0 ? startTimer(delay, () => socket.emit('timeout')) : undefined;
    return listener ? socket.once('timeout', listener) : socket;
  }
  socket.on('error', () => {}).on('finish', () => socket.destroy());
  socket.on('close', () => clearTimeout(idle));
  const methods = { setTimeout, setNoDelay: self, setKeepAlive: self, ref: self, unref: self };
  return Object.assign(socket, facts, methods) as unknown as Socket;
}
