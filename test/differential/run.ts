import { closeSync } from 'node:fs';

import { vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { manualClock } from '../support/control.js';
import type { Case } from './cases.js';
import { type Client, clients, connectTo, type Transport } from './clients.js';
import { openFiles, passTime, settle, uncaught } from './event-loop.js';
import { partsOf, TIMEOUT } from './parts.js';

import { type Caching, type Stack, stacks, urlOf } from './stacks.js';
import { type State, states } from './states.js';
import { forgetVisits, type Moment, moments, nameOf, Visit } from './visit.js';

export const ROUTE_VARY = 'X-Plan';

const CONNECTION_EVENTS = [
  'close',
  'end',
  'error',
  'finish',
  'drain',
  'timeout',
  'data',
  'aborted',
  'newListener',
  'removeListener',
];

/** One case, played through once: with the cache, or without it. */
export class Run {
  readonly visits = new Map<string, Visit>();
  readonly clock = manualClock();
  readonly client: Client;
  readonly caching: Caching | undefined;
  /** What went wrong outside any one request. */
  readonly troubles: string[] = [];
  leakedFiles = 0;
  readonly #transport: Transport;

  /** The run without the cache comes second, and is given the first, to send what its handler got. */
  constructor(
    readonly spec: Case,
    readonly cachedRun?: Run,
  ) {
    const stack = stacks[spec.stack] as Stack;
    this.client = clients[spec.client] as Client;
    this.caching = cachedRun ? undefined : this.#createCache();
    this.#transport = connectTo(stack.build(spec, this.caching), this.client, stack.http2);
  }

  #createCache(): Caching {
    const cache = createCache({
      now: this.clock.now,
      waitTimeout: '1h',
      maxEntryBytes: this.spec.maxEntryBytes,
      onError: (error) => {
        const isHandlers = nameOf(error) === 'ERR_STILLWARM_HANDLER';
        if (!isHandlers) this.troubles.push(`onError heard ${nameOf(error)}: ${nameOf(error.cause)}`);
      },
    });
    const { route } = states[this.spec.state] as State;
    return { cache, route: { ttl: '1m', vary: [ROUTE_VARY], ignoreCookies: ['ignored'], ...route } };
  }

  visit(name: string, version: number, headers: Record<string, string> = {}): Visit {
    const visit = new Visit(name, version, this.spec);
    Object.assign(visit.headers, headers);
    for (const { cookie } of partsOf(this.spec)) if (cookie) visit.headers.cookie = cookie;
    this.visits.set(name, visit);
    return visit;
  }

  /** Resolves once the request has gone as far as it can. */
  async send(visit: Visit): Promise<Visit> {
    // The cache's own conditions are for a handler that compares tags itself, and hidden from `res.send`.
    const twin = this.cachedRun?.visits.get(visit.name);
    const seen = 'if-none-match' in visit.headers || twin?.isNotModified ? twin?.conditions : {};
    if (this.cachedRun) delete visit.headers['if-none-match'];
    Object.assign(visit.headers, seen);
    visit.call = this.#transport.send(visit, urlOf(this.spec), visit.isSubject && !!this.client.stalls);
    await settle();
    return visit;
  }

  /** Takes the subject from moment to moment. `meanwhile` says what else happens while it is held at one. */
  async play(subject: Visit, meanwhile: Partial<Record<Moment, () => unknown>> = {}): Promise<void> {
    const { moment: critical, paced } = this.spec;
    const stops = moments.filter(
      (moment) => moment === critical || moment in meanwhile || (paced && moment !== 'on arrival'),
    );
    // Without a pause, whether the head had left before the break would hang on a tick.
    if (subject.failure === 'breaks mid-body' && !stops.includes('mid-body')) stops.push('mid-body');
    for (const moment of stops) subject.hold(moment);
    await this.send(subject);
    for (const moment of moments.filter((each) => stops.includes(each))) {
      if (moment in meanwhile) await Promise.resolve(meanwhile[moment]?.()).then(settle);
      if (moment === critical) await this.#interrupt(subject);
      subject.release(moment);
      await settle();
    }
    subject.moment = 'once the client reads';
    subject.call.read();
    await settle();
  }

  async #interrupt(subject: Visit): Promise<void> {
    subject.moment = 'when interrupted';
    if (this.client.leaves && subject.call.end === 'open') {
      subject.call.finish('left');
      subject.call.hangUp();
    } else {
      if (this.client.readsWhenInterrupted) subject.call.read();
      passTime(TIMEOUT / 2);
      await settle();
      passTime(TIMEOUT / 2);
    }
    await settle();
  }

  /** How many listeners for each event are on the connections that are still open, by the visit that used them. */
  countListeners(): Map<string, number> {
    const counts = new Map<string, number>();
    for (const { name, connection } of this.visits.values()) {
      if (!connection || connection.destroyed) continue;
      for (const event of CONNECTION_EVENTS)
        counts.set(`${event} (${name})`, connection.listenerCount(event));
    }
    return counts;
  }

  async close(): Promise<void> {
    let holdsFill = Boolean(this.caching);
    void this.caching?.cache.close().then(() => {
      holdsFill = false;
    });
    await settle();
    if (holdsFill) this.troubles.push('the cache still holds a fill');
    for (const visit of this.visits.values()) {
      if (visit.call.end === 'open') this.troubles.push(`the ${visit.name}'s request never ends`);
      visit.seal();
    }
    this.leakedFiles = openFiles.size;
    this.#transport.close();
    await settle();
    this.troubles.push(...uncaught.splice(0).map((error) => `uncaught ${nameOf(error)}`));
    for (const descriptor of openFiles) closeSync(descriptor as number);
    openFiles.clear();
    vi.clearAllTimers();
    forgetVisits();
  }
}
