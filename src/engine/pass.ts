import { forwardStatus } from '../http/cache-status.js';
import type { HeaderMap } from '../http/headers.js';
import { SAFE_METHODS } from '../http/invalidation.js';
import { NO_VARY } from '../http/vary.js';
import type { Settings } from '../options/cache.js';
import type { Purger } from '../purge/purger.js';
import { survive } from '../support/report.js';
import type { AutoTags } from '../tags/auto-tags.js';
import type { Bypass } from '../telemetry/detail.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { HandlerEtags } from './etags.js';
import type { Forward, Visit } from './visit.js';
import { purgeAfterWrite } from './writes.js';

interface Parts {
  readonly purger: Purger;
  readonly etags: HandlerEtags;
  readonly telemetry: Telemetry;
  readonly settings: Settings;
  readonly autoTags: AutoTags | undefined;
}

const ETAG: readonly string[] = ['etag'];

/** A request that goes to the handler and fills nothing. If it is a write, its success purges. */
export class Pass implements Forward {
  readonly kind = 'pass';
  readonly vary: readonly string[] = NO_VARY;
  cacheStatus: string | undefined;
  /** The adapter must then call `sent` once the handler has answered, even if no head can be sent. */
  readonly mayPurge: boolean;

  readonly #parts: Parts;
  readonly #visit: Visit;
  readonly #why: Bypass;
  #counted = false;

  constructor(parts: Parts, visit: Visit, why: Bypass) {
    this.#parts = parts;
    this.#visit = visit;
    this.#why = why;
    this.cacheStatus = `${forwardStatus('bypass')}; detail=${why}`;
    this.mayPurge = !SAFE_METHODS.has(visit.method);
  }

  /** Runs what is downstream, where a further layer may store what is read on the way. */
  collecting<T>(work: () => T): T {
    const { autoTags } = this.#parts;
    return autoTags ? autoTags.collectorFor(this.#visit.request).run(work) : work();
  }

  sent(status: number, read: (names?: readonly string[]) => HeaderMap): void {
    this.#count(status);
    this.#parts.etags.note(read(ETAG));
    if (!this.mayPurge || this.#visit.isRead) return;
    try {
      purgeAfterWrite(this.#visit, status, read, this.#parts.purger, this.#parts.settings.report);
    } catch (error) {
      survive(error, this.#parts.settings.report);
    }
  }

  /** The answer came after the client had left. A failure may be that hang-up's doing, so it counts as a success. */
  unheard(status: number, read: (names?: readonly string[]) => HeaderMap): void {
    this.#count(status);
    this.sent(status >= 500 ? 200 : status, read);
  }

  /** The client's response is over, whole or not. */
  closed(): void {
    this.#count(undefined);
  }

  yieldToInner(): void {
    this.cacheStatus = undefined;
    this.#counted = true;
  }

  #count(status: number | undefined): void {
    if (this.#counted) return;
    this.#counted = true;
    this.#parts.telemetry.answered(this.#visit, 'bypass', this.#why);
    this.#parts.telemetry.notStored(this.#visit, this.#why, { status });
  }
}
