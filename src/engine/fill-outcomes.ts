import type { Fleet } from '../fleet/fleet.js';
import type { Lease } from '../fleet/remote.js';
import { hostsOf, splitOrigin } from '../http/address.js';
import type { Entries } from '../memory/entries.js';
import type { Entry } from '../memory/entry.js';
import type { Markers } from '../memory/markers.js';
import { MARKER_MS } from '../memory/markers.js';
import type { ReadSince } from '../purge/moment.js';
import { urlPurge } from '../purge/purge.js';
import type { Purger } from '../purge/purger.js';
import type { Clock } from '../support/clock.js';
import type { Refusal } from '../telemetry/detail.js';
import type { ActiveFill, ActiveFills } from './active-fills.js';
import type { Visit } from './visit.js';
import type { Release, WaitingList } from './waiting-list.js';
import type { Warming } from './warming.js';

interface Parts {
  readonly entries: Entries;
  readonly fills: ActiveFills;
  readonly markers: Markers;
  readonly purger: Pick<Purger, 'withdraw' | 'purgeUnawaited'>;
  readonly fleet: Fleet | undefined;
  readonly warming: Warming;
  readonly clock: Clock;
}

/** Those who depend on a fill, in this process and in others. */
export interface Followers {
  list?: WaitingList | undefined;
  /** For storing the response in the remote tier. The lease is exclusive if there is a `list`. */
  lease?: Lease | undefined;
}

/** Refusals that say nothing about the responses that other requests for the key will get. */
const ABOUT_ONE_REQUEST: ReadonlySet<Refusal | undefined> = new Set([
  'credentials',
  'head',
  'range',
  'fault',
]);

/** For how long other processes then run the handler side by side. After a failure, just until they notice. */
const ALONE_MS: Readonly<Record<Release['next'], number>> = {
  retry: 0,
  share: 0,
  fail: 300,
  alone: MARKER_MS,
};

/** Carries out what a fill has decided: stores or withdraws the response, and lets its followers go. */
export class FillOutcomes {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** False if memory has no room for the entry. */
  store(fill: ActiveFill, entry: Entry, visit: Visit): boolean {
    const { entries, fills, markers, warming, clock } = this.#parts;
    const now = clock.now();
    fills.supersedeBefore(fill, entry.vary);
    if (entry.isServable(now)) markers.delete(entry.key);
    const isStored = entries.add(entry, fill.headers, now);
    if (isStored && warming.isOn) warming.visited(visit, entry, true);
    return isStored;
  }

  /** Removes the stored entry, so that a later failure cannot bring back what the app has taken away. */
  withdraw(fill: ActiveFill, visit: Visit): void {
    const { entries, fills, purger } = this.#parts;
    fills.supersedeBefore(fill, entries.varyOf(visit.key));
    purger.withdraw(visit);
  }

  /** Purges the URL under every key, since other visitors have a different key from this request's. */
  purgeUrl({ url, headers }: Visit): void {
    void this.#parts.purger.purgeUnawaited(urlPurge(splitOrigin(url).rest, hostsOf(headers)));
  }

  /** From now on this layer neither serves the key nor queues for it. */
  leaveToInnerLayer({ key, headers }: Visit): void {
    this.#parts.entries.withdraw(key, headers);
    this.#parts.markers.set(key, 'inner-layer');
  }

  /** Stops requests from queuing for the key for a while, unless the refusal was this request's alone. */
  markUnshareable(key: string, refusal: Refusal | undefined): void {
    if (refusal !== 'inner-layer' && !ABOUT_ONE_REQUEST.has(refusal))
      this.#parts.markers.set(key, 'unshareable');
  }

  /** `entry` is the response, if it may be stored. */
  release(
    visit: Visit,
    { list, lease }: Followers,
    release: Release,
    entry?: Entry,
    since?: ReadSince,
  ): void {
    const { fills, fleet } = this.#parts;
    if (list) fills.closeList(list, release);
    fleet?.settle(lease, visit, ALONE_MS[release.next], entry, since);
  }
}
