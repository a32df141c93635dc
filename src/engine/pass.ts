import { hostsOf } from '../http/address.js';
import { forwardStatus } from '../http/cache-status.js';
import type { HeaderMap } from '../http/headers.js';
import { outdatedUrls, SAFE_METHODS } from '../http/invalidation.js';
import { survive } from '../options/callbacks.js';
import { urlPurge } from '../purge/purge.js';
import type { Bypass } from '../telemetry/detail.js';
import type { Services } from './services.js';
import type { Forward } from './steps.js';
import type { RawRequest, Visit } from './visit.js';

/** By request, since each layer that a write passes sees its success. */
const purgesMade = new WeakMap<RawRequest, { services: Services; url: string }[]>();

/** A request that goes to the handler and fills nothing. If it is a write, its success purges. */
export class Pass implements Forward {
  readonly kind = 'pass';
  readonly watchesHeaders = false;
  cacheStatus: string | undefined;

  readonly #services: Services;
  readonly #visit: Visit;
  readonly #why: Bypass;
  #mayPurge: boolean;
  #counted = false;

  constructor(services: Services, visit: Visit, why: Bypass) {
    this.#services = services;
    this.#visit = visit;
    this.#why = why;
    this.cacheStatus = `${forwardStatus('bypass')}; detail=${why}`;
    this.#mayPurge = !SAFE_METHODS.has(visit.method);
  }

  inspect(): void {}

  /** The adapter must call it even if the client has left. */
  commit(status: number, headers: () => HeaderMap): void {
    this.#count(status);
    if (!this.#mayPurge || this.#visit.isRead) return;
    try {
      const request = this.#visit.headers;
      for (const url of outdatedUrls(this.#visit.url, request, { status, headers: headers() })) {
        this.#mayPurge = false;
        if (this.#isFirstToPurge(url)) this.#services.purgeUnawaited(urlPurge(url, hostsOf(request)));
      }
    } catch (error) {
      survive(error, this.#services.settings.report);
    }
  }

  yieldToInner(): void {
    this.cacheStatus = undefined;
    this.#counted = true;
  }

  #isFirstToPurge(url: string): boolean {
    const made = purgesMade.get(this.#visit.request) ?? [];
    if (made.some((purge) => purge.services === this.#services && purge.url === url)) return false;
    purgesMade.set(this.#visit.request, [...made, { services: this.#services, url }]);
    return true;
  }

  #count(status: number): void {
    if (this.#counted) return;
    this.#counted = true;
    this.#services.telemetry.answered(this.#visit, 'bypass', this.#why);
    this.#services.telemetry.notStored(this.#visit, this.#why, { status });
  }
}
