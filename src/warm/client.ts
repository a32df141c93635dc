import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Errand } from '../engine/visit.js';
import type { Warming } from '../engine/warming.js';
import { cancellerOf, startTimer } from '../support/timers.js';
import { MemorySocket } from './memory-socket.js';
import type { Headers, WarmSettings } from './options.js';

export type App = (req: IncomingMessage, res: ServerResponse) => unknown;

export const USER_AGENT = 'stillwarm-warm';

/** Reserved for examples (RFC 5737). An app may show more to loopback, and that page would be stored for everyone. */
export const STRANGER = '192.0.2.1';

/** How a request ended. */
export interface Ending {
  /** Undefined if no head was sent. */
  status?: number | undefined;
  hasTimedOut?: boolean;
  /** What the app threw, where no framework caught it. */
  thrown?: unknown;
}

interface Limits {
  readonly timeout: number;
  readonly maxBytes: number;
}

/** Sends the app whole requests through a server of its own, which listens on no port. */
export class Client {
  readonly #server: Server;
  readonly #settings: WarmSettings;
  readonly #limits: Limits;
  readonly #peer: string;
  readonly #headers: Headers;
  readonly #open = new Map<MemorySocket, (req: IncomingMessage, res: ServerResponse) => void>();
  readonly #app: App;
  readonly #warming: Warming;

  constructor(app: App, warming: Warming, settings: WarmSettings, limits: Limits) {
    // If the warmer plays the proxy, the client behind it is the stranger.
    const forwarded = settings.proxyAddress ? { 'x-forwarded-for': STRANGER } : undefined;
    this.#peer = settings.proxyAddress ?? STRANGER;
    this.#headers = {
      host: settings.origin.host,
      'user-agent': USER_AGENT,
      ...forwarded,
      ...settings.headers,
    };
    this.#app = app;
    this.#warming = warming;
    this.#settings = settings;
    this.#limits = limits;
    this.#server = createServer((req, res) =>
      this.#open.get(req.socket as unknown as MemorySocket)?.(req, res),
    );
  }

  /** Follows no redirect, and never rejects. */
  get(url: string, variant: Headers | undefined, errand: Errand): Promise<Ending> {
    const lines = Object.entries({ ...this.#headers, ...variant }).map(
      ([name, value]) => `${name}: ${value}\r\n`,
    );
    const request = `GET ${url} HTTP/1.1\r\n${lines.join('')}\r\n`;
    const socket = new MemorySocket(this.#settings.origin, this.#peer, request, this.#limits.maxBytes);
    const ending: Ending = {};
    let response: ServerResponse | undefined;
    const hangUp = (why?: Ending): void => {
      Object.assign(ending, why);
      socket.destroy();
    };
    const cancelTimer = cancellerOf(startTimer(this.#limits.timeout, () => hangUp({ hasTimedOut: true })));

    this.#open.set(socket, (req, res) => {
      response = res;
      this.#warming.errands.set(req, errand);
      res.once('close', () => hangUp());
      new Promise((resolve) => resolve(this.#app(req, res))).catch((thrown: unknown) => hangUp({ thrown }));
    });
    this.#server.emit('connection', socket);
    return new Promise((resolve) =>
      socket.once('close', () => {
        cancelTimer();
        this.#open.delete(socket);
        resolve({ ...ending, status: response?.headersSent ? response.statusCode : undefined });
      }),
    );
  }

  hangUp(): void {
    for (const socket of this.#open.keys()) socket.destroy();
  }
}
