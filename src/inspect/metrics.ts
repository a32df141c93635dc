import type { Cache } from '../api.js';
import { internalsOf } from '../cache.js';
import type { Histogram } from '../support/histogram.js';
import { REASONS } from './advice.js';

/** What follows the metric's name on a line, and the value. Label values come from fixed lists, never from a request. */
type Sample = readonly [suffix: string, value: number];

/** The cache's figures in the Prometheus text format. They are this process's alone. */
export function metricsText(cache: Cache): string {
  const { telemetry, entries, settings, remote } = internalsOf(cache);
  // Every reason from the start, so that `rate()` sees the first of each.
  const reasons = REASONS.map((reason) => [reason, telemetry.reasons.get(reason) ?? 0] as const);
  return [
    counter(
      'requests',
      'Requests, by how they were answered.',
      by('outcome', Object.entries(telemetry.requests)),
    ),
    counter('not_stored', 'Responses that were not stored, by reason.', by('reason', reasons)),
    counter(
      'time_saved_seconds',
      'Handler time that hits and coalesced requests did not cost.',
      telemetry.timeSaved / 1000,
    ),
    family(
      'histogram',
      'fill_duration_seconds',
      'Time that handlers took to answer misses and refreshes.',
      inSeconds(telemetry.fillTimes),
    ),
    gauge('entries', 'Responses in memory.', entries.size),
    gauge('bytes', 'Memory in use, as charged against the budget.', entries.bytes),
    gauge('max_bytes', 'The budget.', settings.maxBytes),
    gauge('permanent_bytes', 'Memory in use that cannot be evicted.', entries.permanentBytes),
    counter('evictions', 'Entries removed to make room.', telemetry.evictions),
    counter(
      'permanent_overflows',
      'Permanent responses stored as evictable ones.',
      telemetry.permanentOverflows,
    ),
    counter('purges', 'Purges applied to memory.', telemetry.purges),
    counter('errors', 'Failures that the cache survived, by code.', by('code', telemetry.errors)),
    counter('tier_errors', 'Those failures that were in a tier.', by('tier', telemetry.tierErrors)),
    remote &&
      counter(
        'remote_hits',
        'Requests answered with an entry read from the remote tier.',
        telemetry.remoteHits,
      ),
    remote &&
      gauge(
        'remote_up',
        '1 while the remote tier is in use, 0 while it is out of reach.',
        Number(remote.isUp),
      ),
  ].join('');
}

function counter(name: string, help: string, samples: number | Sample[]): string {
  return family('counter', `${name}_total`, help, typeof samples === 'number' ? [['', samples]] : samples);
}

function gauge(name: string, help: string, value: number): string {
  return family('gauge', name, help, [['', value]]);
}

function family(type: string, shortName: string, help: string, samples: Sample[]): string {
  const name = `stillwarm_${shortName}`;
  const lines = samples.map(([suffix, value]) => `${name}${suffix} ${numeral(value)}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

function by(label: string, counts: Iterable<readonly [string, number]>): Sample[] {
  return Array.from(counts, ([value, count]) => [`{${label}="${value}"}`, count]);
}

function inSeconds({ bounds, counts, sum }: Histogram): Sample[] {
  let total = 0;
  const buckets = bounds.map((bound, i): Sample => {
    total += counts[i] as number;
    return [`_bucket{le="${numeral(bound / 1000)}"}`, total];
  });
  return [...buckets, ['_sum', sum / 1000], ['_count', total]];
}

function numeral(value: number): string {
  return value === Infinity ? '+Inf' : `${value}`;
}
