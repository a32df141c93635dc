import { prohibitionFor } from '../engine/terms.js';
import type { Visit } from '../engine/visit.js';
import { CREDENTIAL_HEADERS } from '../http/credentials.js';
import { namesIn } from '../http/headers.js';
import { PARTIAL_STATUSES } from '../http/storability.js';
import { variantOf, varyNames } from '../http/vary.js';
import type { Route } from '../options/route.js';
import { fnv } from '../support/strings.js';
import type { RouteFigures } from '../telemetry/routes.js';
import { Allowance } from './allowance.js';
import { Audience, type Showing } from './audience.js';
import type { Seen } from './digest-fill.js';
import { DOOR_BYTES, Doors } from './doors.js';
import { isIssuedCookie, senderOf } from './sender.js';
import type { Shadow } from './shadow.js';
import type { Shadows } from './shadows.js';
import { Suspects } from './suspects.js';

/** What a dry run has learnt of one route. */
export interface RouteEvidence {
  hits: number;
  timeSaved: number;
  /** Those of its latest page, which advice builds on. */
  options?: Route;
  readonly suspects: Suspects;
  readonly audience: Audience;
}

/** Of the budget: for the suspects, and for the URLs whose senders are compared. */
const SUSPECTS_SHARE = 1 / 8;
const URLS_SHARE = 1 / 32;
const URL_BYTES = 720;
const MAX_URLS = 10_000;

/** Compares the responses that a dry run sees. */
export class Evidence {
  readonly #shadows: Shadows;
  readonly #allowance: Allowance;
  readonly #routes = new Map<RouteFigures, RouteEvidence>();
  /** Oldest first. */
  readonly #showings = new Map<string, readonly Showing[]>();
  readonly #maxUrls: number;
  readonly #doors: Doors;

  constructor(shadows: Shadows, maxBytes: number) {
    this.#shadows = shadows;
    this.#allowance = new Allowance(maxBytes * SUSPECTS_SHARE);
    this.#maxUrls = Math.min(Math.floor((maxBytes * URLS_SHARE) / (URL_BYTES + DOOR_BYTES)), MAX_URLS);
    this.#doors = new Doors(this.#maxUrls);
  }

  get bytes(): number {
    return this.#allowance.used + this.#showings.size * URL_BYTES + this.#doors.bytes;
  }

  /** What would have been, on all routes together. */
  get totals(): { hits: number; timeSaved: number } {
    const totals = { hits: 0, timeSaved: 0 };
    for (const { hits, timeSaved } of this.#routes.values()) {
      totals.hits += hits;
      totals.timeSaved += timeSaved;
    }
    return totals;
  }

  of(route: RouteFigures): RouteEvidence {
    let evidence = this.#routes.get(route);
    if (!evidence) {
      evidence = { hits: 0, timeSaved: 0, suspects: new Suspects(this.#allowance), audience: new Audience() };
      this.#routes.set(route, evidence);
    }
    return evidence;
  }

  /** A guard may redirect, deny, feign a 404 or throw, so any answer but a page counts as turning someone away. */
  noteStatus(route: RouteFigures, visit: Visit, status: number): void {
    const isTurnedAway = status >= 300 && !PARTIAL_STATUSES.has(status);
    this.#doors.note(visit.address.path, this.of(route).audience, isTurnedAway);
  }

  /** `shadow` is the fresh entry that the request would have got. */
  note(route: RouteFigures, visit: Visit, seen: Seen, shadow: Shadow | undefined): void {
    const { digest, status } = seen;
    // An outage or a limit says nothing about the page. A 500 may be a guard that throws.
    const isPage = status <= 500 && status !== 429 && !PARTIAL_STATUSES.has(status) && !visit.partial;
    if (digest === undefined || !isPage) return;
    const evidence = this.of(route);
    evidence.options = visit.route;
    if (shadow) {
      // A guard on a prefix answers before the request has reached the page's route.
      const page = this.of((shadow.account as RouteFigures | undefined) ?? route);
      page.options ??= visit.route;
      const history = page.suspects.note(shadow, visit.sentHeaders, { digest, status });
      if (history !== shadow.history) this.#shadows.setHistory(shadow, history);
    }
    // It would not have gone past the cache.
    if (visit.credential !== undefined && shadow) return;
    if (visit.scope === undefined && !visit.route.sameForEveryone)
      this.#compareSenders(evidence.audience, visit, seen, digest);
  }

  #compareSenders(audience: Audience, visit: Visit, { status, headers }: Seen, digest: string): void {
    const vary = varyNames([...namesIn(headers.vary), ...visit.vary]).filter(
      (name) => name !== 'accept-encoding' && !CREDENTIAL_HEADERS.has(name),
    );
    const url = vary.length === 0 ? visit.key : [visit.key, fnv(variantOf(vary, visit.headers))].join();
    const { credential, route } = visit;
    const isPrivate =
      credential !== undefined && (prohibitionFor(visit, headers) ?? 'set-cookie') !== 'set-cookie';
    if (isPrivate) audience.isRestricted = true;
    if (isIssuedCookie(visit)) audience.issuesCookies = true;
    const sender = senderOf(visit);
    if (credential !== undefined) audience.admit(sender);
    const earlier = this.#showings.get(url) ?? [];
    const history = audience.note(earlier, sender, { digest, status }, route.statuses.has(status));
    if (history === earlier) return;
    this.#showings.set(url, history);
    if (this.#showings.size > this.#maxUrls)
      this.#showings.delete(this.#showings.keys().next().value as string);
  }
}
