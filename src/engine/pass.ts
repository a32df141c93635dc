import { forwardStatus } from '../http/cache-status.js';
import { SAFE_METHODS } from '../http/invalidation.js';
import { NO_VARY } from '../http/vary.js';
import type { Settings } from '../options/cache.js';
import type { AutoTags } from '../tags/auto-tags.js';
import { type Collecting, collectingInto } from '../tags/collector.js';
import type { Bypass, Refusal } from '../telemetry/detail.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Forward, ReadHeaders } from './arrival.js';
import type { HandlerEtags } from './etags.js';
import type { Watcher } from './miss.js';
import type { Visit } from './visit.js';
import type { Write, Writes } from './write.js';

export interface PassParts {
  readonly writes: Writes;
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
  /** For an unsafe method. The adapter must tell the `Write` how the request ends. */
  readonly write: Write | undefined;
  /** A pass stores nothing, but a layer further in may store what is read on the way there. */
  readonly collecting: Collecting;
  /** Why its response is not stored, or in a dry run would not be. */
  protected why: Refusal;

  readonly #parts: PassParts;
  readonly #visit: Visit;
  readonly #detail: Bypass;
  #counted = false;

  constructor(parts: PassParts, visit: Visit, why: Bypass) {
    this.#parts = parts;
    this.#visit = visit;
    this.why = why;
    this.#detail = visit.route.dryRun ? 'dry-run' : why;
    this.cacheStatus = `${forwardStatus('bypass')}; detail=${this.#detail}`;
    this.collecting = collectingInto(parts.autoTags?.collectorFor(visit.request));
    this.write = SAFE_METHODS.has(visit.method) ? undefined : parts.writes.of(visit);
  }

  /** Only in a dry run. */
  get watcher(): Watcher | undefined {
    return undefined;
  }

  sent(status: number, read: ReadHeaders): void {
    this.#count(status, read);
    this.#parts.etags.note(read(ETAG));
    this.write?.answered(status, read);
  }

  /** The client's response is over, whole or not. */
  closed(): void {
    this.#count(undefined);
  }

  yieldToInner(): void {
    this.cacheStatus = undefined;
    this.#counted = true;
  }

  #count(status: number | undefined, read?: ReadHeaders): void {
    if (this.#counted) return;
    this.#counted = true;
    this.#parts.telemetry.answered(this.#visit, 'bypass', this.#detail, status);
    const headers = this.why === 'set-cookie' ? read?.() : undefined;
    this.#parts.telemetry.notStored(this.#visit, this.why, { status, headers });
  }
}
