import type { Cache } from './api.js';
import { DryRun } from './dry-run/dry-run.js';
import { ActiveFills } from './engine/active-fills.js';
import { Engine } from './engine/engine.js';
import { HandlerEtags } from './engine/etags.js';
import { FillOutcomes } from './engine/fill-outcomes.js';
import { markFailed, markRequestFailed } from './engine/mark-failed.js';
import { Replies } from './engine/replies.js';
import { Warming } from './engine/warming.js';
import { Writes } from './engine/write.js';
import { Fleet } from './fleet/fleet.js';
import type { Remote } from './fleet/remote.js';
import { join } from './fleet/remote.js';
import { variantOf } from './http/vary.js';
import { CaptureBudget } from './memory/capture-budget.js';
import { Compressor } from './memory/copies.js';
import { Deliveries } from './memory/deliveries.js';
import { Entries } from './memory/entries.js';
import { Markers } from './memory/markers.js';
import { PersistedEntries } from './memory/persisted-entries.js';
import type { CacheOptions, Settings } from './options/cache.js';
import { settingsOf } from './options/cache.js';
import type { RemoteTier } from './options/remote-tier.js';
import { Purger } from './purge/purger.js';
import { TagLog } from './purge/tag-log.js';
import { WorkQueue } from './purge/work-queue.js';
import { invalidOption } from './support/errors.js';
import { within } from './support/timers.js';
import { AutoTags } from './tags/auto-tags.js';
import { statsOf } from './telemetry/stats.js';
import { Telemetry } from './telemetry/telemetry.js';

/** What the adapters and the inspector reach through a cache. */
export interface Internals {
  readonly engine: Engine;
  readonly settings: Settings;
  readonly telemetry: Telemetry;
  readonly entries: Entries;
  readonly purger: Purger;
  readonly warming: Warming;
  readonly remote: Remote | undefined;
  /** Undefined until a request has had one. */
  readonly dryRun: () => DryRun | undefined;
}

/** Registered, so that a cache made through `require` works with an adapter loaded through `import`. */
const INTERNALS: unique symbol = Symbol.for('stillwarm.internals');

/** The one place that builds the parts of a cache and hands each the others that it uses. */
export function createCache(options?: CacheOptions): Cache {
  const given = settingsOf(options);
  const { maxBytes, clock, version, waitTimeout } = given;
  const cache: Cache = {
    purge: (target, purgeOptions) => purger.purgeSelection(target, purgeOptions),
    markFailed: (request) =>
      markFailed(request, () => autoTagsFor('markFailed without a Node request').markFailed()),
    tag: (...tags) => autoTagsFor('tag').tag(tags),
    track(name, store) {
      autoTagsFor('track').track(name, store);
      return store;
    },
    stats: () => statsOf(telemetry, entries, maxBytes),
    async ready() {
      await Promise.all([persisted?.keeper.loaded, remote?.ready]);
    },
    async close() {
      if (warming.isOn) await warming.close();
      await within(waitTimeout, fills.idle());
      await persisted?.keeper.close();
      await remote?.close();
    },
  };

  const warming = new Warming();
  const purgedTags = new TagLog();
  const queue = new WorkQueue();
  const autoTags = given.autoTags
    ? new AutoTags({
        purged: purgedTags,
        queue,
        now: clock.now,
        moment: () => remote?.moment,
        markFailed: markRequestFailed,
      })
    : undefined;
  const autoTagsFor = (method: string): AutoTags => {
    if (!autoTags) throw invalidOption('autoTags', false, `true, which cache.${method} needs`);
    return autoTags;
  };

  const telemetry = new Telemetry(cache);
  const report = telemetry.watching(given.report);
  const settings: Settings = { ...given, report };
  const markers = new Markers(maxBytes, clock.now);
  const budget = new CaptureBudget(maxBytes);
  const deliveries = new Deliveries(budget);
  const entryBytes = Math.max(maxBytes - markers.bytes, 0);
  let dryRun: DryRun | undefined;
  const entries = new Entries(settings, entryBytes, {
    queue,
    observer: telemetry,
    noteStored(entry, isStored) {
      deliveries.noteStored(entry, isStored);
      if (isStored) dryRun?.giveWay();
      if (isStored && warming.isOn) warming.tell((warmer) => warmer.stored(entry));
    },
    noteLost: (entry, reason) => warming.tell((warmer) => warmer.lost(entry, reason)),
    beside: () => dryRun?.bytes ?? 0,
    variantOf,
  });
  const fills = new ActiveFills(budget, purgedTags);

  const joinFleet = (tier: RemoteTier): Remote => {
    const tierReport = telemetry.watchingTier('remote', report);
    return join(tier, {
      version,
      waitTimeout,
      report: tierReport,
      tracksValues: Boolean(given.autoTags),
      onPurge: (dated) => purger.follow(dated),
      onGap: (isFirst) => purger.closeGap(isFirst, tierReport),
    });
  };
  const remote = given.remote && joinFleet(given.remote);
  const fleet = remote && new Fleet(remote, entries, settings);
  const persisted =
    given.persist &&
    new PersistedEntries(
      entries,
      { ...settings, report: telemetry.watchingTier('persist', report) },
      given.persist,
      remote,
      () => purger.forget(),
    );

  const purger: Purger = new Purger({
    purgedTags,
    fills,
    values: autoTags?.values,
    shadows: { purge: (purge) => dryRun?.purge(purge) },
    warmers: { purge: (purge) => warming.tell((warmer) => warmer.purged(purge)) },
    entries,
    persisted,
    remote,
    telemetry,
    clock,
    report,
  });
  const outcomes = new FillOutcomes({ entries, fills, markers, purger, fleet, warming, clock });
  const replies = new Replies({
    entries,
    compressor: new Compressor(entries, report),
    deliveries,
    telemetry,
    warming,
    clock,
  });
  const etags = new HandlerEtags(entries);
  const writes = new Writes({ purger, settings });
  const engine = new Engine({
    settings,
    entries,
    markers,
    fills,
    outcomes,
    replies,
    etags,
    autoTags,
    writes,
    warming,
    fleet,
    telemetry,
    trial(visit) {
      dryRun ??= new DryRun(
        { writes, etags, telemetry, settings, autoTags },
        entries,
        purgedTags,
        entryBytes,
      );
      return dryRun.trial(visit);
    },
  });

  const internals: Internals = {
    engine,
    settings,
    telemetry,
    entries,
    purger,
    warming,
    remote,
    dryRun: () => dryRun,
  };
  return Object.defineProperty(cache, INTERNALS, { value: internals });
}

export function internalsOf(cache: Cache): Internals {
  const internals = (cache as { [INTERNALS]?: Internals } | undefined)?.[INTERNALS];
  if (!internals) throw invalidOption('cache', cache, 'the result of createCache()');
  return internals;
}
