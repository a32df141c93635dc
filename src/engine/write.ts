import { isSuccessfulWrite } from '../http/invalidation.js';
import type { Settings } from '../options/cache.js';
import type { Purge } from '../purge/purge.js';
import type { Purger } from '../purge/purger.js';
import type { Timer } from '../support/timers.js';
import { startTimer } from '../support/timers.js';
import type { RawRequest, ReadHeaders } from './arrival.js';
import { outdatedBy, ownPurges } from './outdated.js';
import type { Visit } from './visit.js';

/** What some apps answer to a client that has left. */
const CLIENT_CLOSED = 499;

interface Parts {
  readonly purger: Pick<Purger, 'purgeUnawaited'>;
  readonly settings: Settings;
}

/** The writes that pass one cache, and the paths that some of them hold. */
export class Writes {
  readonly #parts: Parts;
  readonly #byRequest = new WeakMap<RawRequest, Write>();
  readonly #held = new Map<string, { writes: number; until: number }>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** All the layers that a request passes share one `Write`. */
  of(visit: Visit): Write {
    const write =
      this.#byRequest.get(visit.request) ?? new Write(visit, this.#parts, (path) => this.#hold(path));
    this.#byRequest.set(visit.request, write);
    return write;
  }

  /** Whether a write whose client has left may still be changing what this request asks for. */
  holds(visit: Visit): boolean {
    if (this.#held.size === 0) return false;
    const now = this.#parts.settings.clock.now();
    return [visit.address, visit.alias].some((one) => one && now < (this.#held.get(one.path)?.until ?? 0));
  }

  /** The returned function lets the path go. */
  #hold(path: string): () => void {
    const { clock, waitTimeout } = this.#parts.settings;
    const hold = this.#held.get(path) ?? { writes: 0, until: 0 };
    hold.writes++;
    hold.until = clock.now() + waitTimeout;
    this.#held.set(path, hold);
    return () => void (--hold.writes === 0 && this.#held.delete(path));
  }
}

/**
 * One request that may change data, at any moment until its response has ended. A write purges when its head is
 * known, and again when it is over. If the client leaves first, the cache may never see the end. Requests for the
 * write's paths then bypass the cache until the end is seen or `waitTimeout` has passed.
 */
export class Write {
  /** The response's body is a stream, whose writer may go on after the client has left and the response has ended. */
  mayOutlastResponse: boolean | undefined = undefined;
  readonly #visit: Visit;
  readonly #parts: Parts;
  readonly #hold: (path: string) => () => void;
  /** What its answer outdates. Undefined until the head is known. */
  #purges: readonly Purge[] | undefined = undefined;
  #hasSucceeded = false;
  #isPurgeDue = false;
  /**
   * - `leaving`: the client has left in this turn of the event loop, so an end now is only the hang-up's doing.
   * - `unseen`: the response has ended, but the work may not have. Only the timer is left.
   */
  #state: 'running' | 'leaving' | 'left' | 'unseen' | 'over' = 'running';
  #releases: (() => void)[] = [];
  #timer: Timer | undefined = undefined;

  constructor(visit: Visit, parts: Parts, hold: (path: string) => () => void) {
    this.#visit = visit;
    this.#parts = parts;
    this.#hold = hold;
  }

  /** Most writes end in the same tick, and then purge once. With no client, outer middleware may yet change a failure. */
  answered(status: number, read: ReadHeaders): void {
    const { isGone } = this.#visit;
    if (this.#hasSucceeded || this.#state === 'over' || (this.#purges && this.#state === 'running')) return;
    // A failure after the client has left may be that hang-up's doing, with the data changed all the same.
    const outcome = status >= CLIENT_CLOSED && isGone ? 200 : status;
    this.#hasSucceeded = isSuccessfulWrite(outcome);
    this.#purges = outdatedBy(this.#visit, outcome, read, this.#parts.settings.report);
    this.#isPurgeDue = true;
    queueMicrotask(() => this.#isPurgeDue && this.#purge());
  }

  clientLeft(): void {
    if (this.#state !== 'running') return;
    this.#state = 'leaving';
    setImmediate(() => {
      if (this.#state === 'leaving') this.#state = 'left';
    });
    const purges = this.#purges ?? ownPurges(this.#visit);
    this.#releases = purges.flatMap((purge) => (purge.by === 'url' ? this.#hold(purge.path) : []));
    this.#timer = startTimer(this.#parts.settings.waitTimeout, () => this.settle());
  }

  /** The response has ended, beneath all middleware. */
  ended(hasClient: boolean): void {
    if (!hasClient) this.clientLeft();
    if (this.#state === 'over' || this.#state === 'unseen') return;
    const mayGoOn = this.#state === 'leaving' || (this.#state === 'left' && this.mayOutlastResponse);
    this.#state = mayGoOn && this.#hasSucceeded ? 'unseen' : 'over';
    if (this.#state === 'over') this.settle();
  }

  /** The write is probably over. If the handler answers later after all, the write purges again. */
  settle(): void {
    clearTimeout(this.#timer);
    this.#purge();
    for (const release of this.#releases.splice(0)) release();
  }

  #purge(): void {
    this.#isPurgeDue = false;
    const { purger, settings } = this.#parts;
    const { url, method, innermost } = this.#visit;
    const maySurprise = url.includes('?') && innermost.route.purgeOnWrite === undefined;
    // A write that has not answered by now may well have succeeded, so it counts as a 200.
    for (const purge of this.#purges ?? outdatedBy(this.#visit, 200, () => ({}), settings.report)) {
      void purger.purgeUnawaited(purge).then((entries) => {
        if (maySurprise && purge.by === 'url' && entries > 1)
          settings.warnings.give('STILLWARM_WRITE_QUERY', method);
      });
    }
  }
}
