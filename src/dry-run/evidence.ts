import { prohibitionFor } from '../engine/terms.js';
import type { Visit } from '../engine/visit.js';
import { CREDENTIAL_HEADERS } from '../http/credentials.js';
import { namesIn } from '../http/headers.js';
import { PARTIAL_STATUSES, PERSONAL_STATUSES } from '../http/storability.js';
import { variantOf, varyNames } from '../http/vary.js';
import { fnv } from '../support/strings.js';
import type { RouteFigures } from '../telemetry/routes.js';
import { Allowance } from './allowance.js';
import { Audience, type Showing } from './audience.js';
import type { Seen } from './digest-fill.js';
import { senderOf } from './sender.js';
import type { Shadow } from './shadow.js';
import type { Shadows } from './shadows.js';
import { Suspects } from './suspects.js';

/** What a dry run has learnt of one route. */
export interface RouteEvidence {
  hits: number;
  timeSaved: number;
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

  constructor(shadows: Shadows, maxBytes: number) {
    this.#shadows = shadows;
    this.#allowance = new Allowance(maxBytes * SUSPECTS_SHARE);
    this.#maxUrls = Math.min(Math.floor((maxBytes * URLS_SHARE) / URL_BYTES), MAX_URLS);
  }

  get bytes(): number {
    return this.#allowance.used + this.#showings.size * URL_BYTES;
  }

  of(route: RouteFigures): RouteEvidence {
    let evidence = this.#routes.get(route);
    if (!evidence) {
      evidence = { hits: 0, timeSaved: 0, suspects: new Suspects(this.#allowance), audience: new Audience() };
      this.#routes.set(route, evidence);
    }
    return evidence;
  }

  /** `shadow` is the fresh entry that the request would have got. */
  note(route: RouteFigures, visit: Visit, seen: Seen, shadow: Shadow | undefined): void {
    const { digest, status } = seen;
    // A failure or a limit says nothing about the page.
    const isPage = status < 500 && status !== 429 && !PARTIAL_STATUSES.has(status) && !visit.partial;
    if (digest === undefined || !isPage) return;
    const { suspects, audience } = this.of(route);
    if (shadow) {
      const history = suspects.note(shadow, visit.sentHeaders, { digest, status });
      if (history !== shadow.history) this.#shadows.setHistory(shadow, history);
    }
    // It would not have gone past the cache.
    if (visit.credential !== undefined && shadow) return;
    if (visit.scope === undefined && !visit.route.sameForEveryone)
      this.#compareSenders(audience, visit, seen, digest);
  }

  #compareSenders(audience: Audience, visit: Visit, { status, headers }: Seen, digest: string): void {
    const vary = varyNames([...namesIn(headers.vary), ...visit.vary]).filter(
      (name) => name !== 'accept-encoding' && !CREDENTIAL_HEADERS.has(name),
    );
    const url = vary.length === 0 ? visit.key : [visit.key, fnv(variantOf(vary, visit.headers))].join();
    const { credential, route } = visit;
    const isPrivate =
      credential !== undefined && (prohibitionFor(visit, headers) ?? 'set-cookie') !== 'set-cookie';
    if (isPrivate || PERSONAL_STATUSES.has(status)) audience.isRestricted = true;
    if (credential !== undefined) {
      audience.count++;
      audience.credential = credential;
    }
    const earlier = this.#showings.get(url) ?? [];
    const history = audience.note(earlier, senderOf(visit), { digest, status }, route.statuses.has(status));
    if (history === earlier) return;
    this.#showings.set(url, history);
    if (this.#showings.size > this.#maxUrls)
      this.#showings.delete(this.#showings.keys().next().value as string);
  }
}
