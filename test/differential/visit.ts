import type { EventEmitter } from 'node:events';
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Case } from './cases.js';
import type { Call } from './clients.js';

/** Where a request can be held while its client leaves or a timeout fires, in the order that it gets there. */
export const moments = ['on arrival', 'before the head', 'mid-body', 'after the body'] as const;
export type Moment = (typeof moments)[number];

/** One thing that a layer saw. */
export interface Sight {
  moment: string;
  what: string;
  headers?: OutgoingHttpHeaders;
}

const HEADER = 'x-visit';
const visits = new Map<unknown, Visit>();

export const visitOf = (req: { headers: IncomingHttpHeaders }) => visits.get(req.headers[HEADER]) as Visit;
export const forgetVisits = () => visits.clear();

/** One request: what the app is to do with it, and what was seen of it. */
export class Visit {
  readonly headers: Record<string, string>;
  readonly sights = new Map<string, Sight[]>();
  /** What has begun and not ended: sources, callbacks, events. Also what went wrong for good. */
  readonly looseEnds: string[] = [];
  /** The conditions that the handler saw. Undefined if it did not run. */
  conditions: Record<string, string> | undefined;
  /** Whether the handler found by itself that those conditions hold. */
  isNotModified = false;
  call!: Call;
  /** The server's end: a socket, or a session of HTTP/2. */
  connection: (EventEmitter & { destroyed: boolean }) | undefined;
  method = 'GET';
  moment = 'at first';
  /** Whether another request waits for this one, or this one for another. */
  overlap: 'leads' | 'waits' | undefined;
  /** The visit whose response the cache has to answer this one with. */
  promised: Visit | undefined;
  #isSealed = false;
  readonly #held = new Map<Moment, (() => void)[]>();

  /** The page has a new `version` in most requests, which shows whose response a client has got. */
  constructor(
    readonly name: string,
    readonly version: number,
    readonly spec: Case,
  ) {
    this.headers = { [HEADER]: name, accept: 'text/html', 'accept-encoding': spec.encoding };
    visits.set(name, this);
  }

  /** Only the subject of a case fails, times out, or has a difficult client. */
  get isSubject(): boolean {
    return this.name === 'subject';
  }

  get failure(): Case['failure'] {
    return this.isSubject ? this.spec.failure : 'none';
  }

  /** What the test's own clearing up causes does not count. */
  seal(): void {
    this.#isSealed = true;
  }

  see(layer: string, what: string, headers?: OutgoingHttpHeaders): void {
    if (this.#isSealed) return;
    if (!this.sights.has(layer)) this.sights.set(layer, []);
    this.sights.get(layer)?.push({ moment: this.moment, what, headers });
  }

  /** Notes what must not happen with the cache unless it happens without. */
  fail(what: string): void {
    if (!this.#isSealed) this.looseEnds.push(what);
  }

  /** Returns the function to call when it has come. */
  expect(what: string): () => void {
    let hasCome = false;
    this.looseEnds.push(what);
    return () => {
      if (!hasCome && !this.#isSealed) this.looseEnds.splice(this.looseEnds.indexOf(what), 1);
      hasCome = true;
    };
  }

  hold(moment: Moment): void {
    this.#held.set(moment, []);
  }

  release(moment: Moment): void {
    this.moment = `past "${moment}"`;
    for (const go of this.#held.get(moment) ?? []) queueMicrotask(go);
    this.#held.delete(moment);
  }

  /** Goes on in the same tick, unless the visit is held there. */
  at(moment: Moment, go: () => void): void {
    const waiting = this.#held.get(moment);
    if (waiting) waiting.push(go);
    else go();
  }

  pause(moment: Moment): Promise<void> | undefined {
    return this.#held.has(moment) ? new Promise((go) => this.at(moment, go)) : undefined;
  }
}

export function nameOf(error: unknown): string {
  const { code, message } = (error ?? {}) as NodeJS.ErrnoException;
  return String(code ?? message ?? error);
}
