import { Agent, createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Cache, createCache, type PurgeTarget } from 'stillwarm';
import { listenOnLoopback } from '../../test/support/loopback.js';
import { MODES } from './soak-apps.js';
import { type Outcome, visit } from './soak-client.js';
import { GROUPS, Origin } from './soak-origin.js';

export const MAX_BYTES = 4 * 2 ** 20;

const CLIENTS = 16;
const PURGE_EVERY_MS = 100;
const MODE_NAMES = Object.keys(MODES);

/** One app, its cache and its traffic. */
export class Soak {
  readonly outcomes: Record<Outcome, number> = {
    right: 0,
    failed: 0,
    hungUp: 0,
    wrong: 0,
    broken: 0,
    waiting: 0,
  };
  readonly cache: Cache = createCache({
    maxBytes: MAX_BYTES,
    // The origin is meant to fail, and the cache tells of each failure that it covers.
    onError: (error) => error.code === 'ERR_STILLWARM_HANDLER' || this.errors.add(`${error}`),
  });
  /** What the cache says that it survived. */
  readonly errors = new Set<string>();
  purges = 0;
  readonly #origin = new Origin();
  readonly #agent = new Agent({ keepAlive: true });
  readonly #server: Server;
  #unanswered = 0;
  #unique = 0;

  constructor(app: (cache: Cache, origin: Origin) => RequestListener) {
    this.#server = createServer((_req, res) => {
      this.#unanswered++;
      res.once('close', () => this.#unanswered--);
    }).on('request', app(this.cache, this.#origin));
  }

  /** Requests that a client gave up on, and those that the server still holds. */
  get waiting(): number {
    return this.outcomes.waiting + this.#unanswered + this.#origin.running;
  }

  async open(): Promise<void> {
    await listenOnLoopback(this.#server);
  }

  async runUntil(deadline: number): Promise<void> {
    const { port } = this.#server.address() as AddressInfo;
    const site = { port, agent: this.#agent, origin: this.#origin };
    const browse = async (): Promise<void> => {
      while (performance.now() < deadline) {
        const outcome = await visit(site, this.#path());
        this.outcomes[outcome]++;
      }
    };
    const purge = async (): Promise<void> => {
      for (; performance.now() < deadline; this.purges++) {
        await Promise.all([this.#purge(), sleep(PURGE_EVERY_MS)]);
      }
    };
    await Promise.all([purge(), ...Array.from({ length: CLIENTS }, browse)]);
  }

  async close(): Promise<void> {
    this.#agent.destroy();
    this.#server.close().closeAllConnections();
    await this.cache.close();
  }

  /** Mostly a few hot pages, so that requests meet; the rest are new, so that entries are evicted. */
  #path(): string {
    const mode = MODE_NAMES[below(MODE_NAMES.length)];
    if (Math.random() < 0.3) return `/${mode}/${below(GROUPS)}/${this.#unique++}`;
    return `/${mode}/${below(3)}/${below(4)}`;
  }

  #purge(): Promise<unknown> {
    const group = below(Math.random() < 0.5 ? 3 : GROUPS);
    const change = (targets: PurgeTarget[]): Promise<unknown> =>
      this.#origin.change(this.cache, group, targets);
    if (this.purges % 500 === 499) return change([{ all: true }]);
    switch (this.purges % 4) {
      case 0:
        return change([{ tag: `group:${group}` }]);
      case 1:
        return change(MODE_NAMES.map((mode) => ({ prefix: `/${mode}/${group}` })));
      case 2:
        return this.cache.purge({ url: this.#path() });
      default:
        return this.cache.purge({ tag: `group:${group}` }, { soft: true });
    }
  }
}

function below(limit: number): number {
  return Math.floor(Math.random() * limit);
}
