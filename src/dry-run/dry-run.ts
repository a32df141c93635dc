import { ActiveFills } from '../engine/active-fills.js';
import type { FillParts } from '../engine/fill.js';
import { FillOutcomes } from '../engine/fill-outcomes.js';
import type { Pass, PassParts } from '../engine/pass.js';
import type { Visit } from '../engine/visit.js';
import { Warming } from '../engine/warming.js';
import { digest } from '../http/digest.js';
import { CaptureBudget } from '../memory/capture-budget.js';
import type { Entries } from '../memory/entries.js';
import { Markers } from '../memory/markers.js';
import type { Purge } from '../purge/purge.js';
import type { TagLog } from '../purge/tag-log.js';
import type { DigestFill } from './digest-fill.js';
import { Evidence } from './evidence.js';
import { Shadows } from './shadows.js';
import { Trial, type TrialParts } from './trial.js';

/** For compressed bodies on their way to a digest. */
const CAPTURE_SHARE = 1 / 16;
/** Kept free, so that real entries can always grow and push shadows out. */
const HEADROOM_SHARE = 1 / 16;

/**
 * A second set of the engine's parts, in which fills store shadows and nothing is served. What it really takes counts
 * against the cache's budget, and real entries count against its own up to a half.
 */
export class DryRun {
  readonly evidence: Evidence;
  readonly #shadows: Shadows;
  readonly #fills: ActiveFills;
  readonly #parts: TrialParts;

  constructor(real: PassParts, entries: Entries, purgedTags: TagLog, maxBytes: number) {
    const { settings, autoTags, telemetry } = real;
    const { clock } = settings;
    const crowding = (): number =>
      Math.max(entries.permanentBytes, Math.min(entries.storedBytes, maxBytes / 2));
    const reserve = (): number => this.evidence.bytes + maxBytes * HEADROOM_SHARE;
    const shadows = new Shadows(settings, maxBytes, crowding, reserve);
    const fills = new ActiveFills(new CaptureBudget(maxBytes * CAPTURE_SHARE), purgedTags);
    const outcomes = new FillOutcomes({
      entries: shadows,
      fills,
      markers: new Markers(0, clock.now),
      purger: {
        withdraw: ({ key, headers }) => void shadows.withdraw(key, headers),
        purgeUnawaited: (purge) => shadows.purge(purge),
      },
      fleet: undefined,
      warming: new Warming(),
      clock,
    });
    const onGrowth = (): void => {
      shadows.fit();
      entries.fit();
    };
    const mock: FillParts = {
      settings,
      fills,
      autoTags,
      telemetry: { routes: telemetry.routes, notStored() {}, filled() {} },
      outcomes: {
        store(fill, entry, visit) {
          const isStored = outcomes.store(fill, shadows.shadowOf(entry, fill as DigestFill), visit);
          onGrowth();
          return isStored;
        },
        withdraw: (fill, visit) => outcomes.withdraw(fill, visit),
        purgeUrl: (visit) => outcomes.purgeUrl(visit),
        // Nobody waits.
        markUnshareable() {},
        release() {},
      },
    };
    this.evidence = new Evidence(shadows, maxBytes);
    this.#shadows = shadows;
    this.#fills = fills;
    this.#parts = { real, mock, shadows, evidence: this.evidence, onGrowth };
  }

  get bytes(): number {
    return Math.round(this.#shadows.footprint) + this.evidence.bytes;
  }

  /** For a request that has been admitted. */
  trial(visit: Visit): Pass {
    // A key holds the scope, and some headers.
    visit.key = digest(visit.key);
    return new Trial(this.#parts, visit);
  }

  /** Real entries have grown. */
  giveWay(): void {
    this.#shadows.fit();
  }

  purge(purge: Purge): void {
    this.#fills.purge(purge);
    void this.#shadows.purge(purge);
  }
}
